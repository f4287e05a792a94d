"""Bare GSM and G.722, as telephone systems save them, are known by their suffixes."""

import numpy as np
import pytest
import soundfile
from support import needs_program, run, speech
from wavs import ffmpeg, read_audio, wav_of

from splinecodec import DataError

X = speech()[0][20000:28000]


@pytest.fixture
def gsm(tmp_path):
    soundfile.write(path := tmp_path / "call.GSM", X, 8000, "GSM610", format="RAW")
    return path


def test_gsm_reads_as_in_libsndfile(gsm):
    samples, source = read_audio(gsm)
    expected = soundfile.read(gsm, len(X), samplerate=8000, channels=1, subtype="GSM610", format="RAW")[0]
    assert (source.samplerate, source.warnings) == (8000, [])
    assert np.array_equal(samples[:, 0], expected)


@needs_program("ffmpeg")
def test_g722_reads_as_in_ffmpeg(tmp_path):
    ffmpeg(f"-i - {tmp_path}/a.g722", wav_of(X))
    samples, source = read_audio(tmp_path / "a.g722")
    assert source.samplerate == 16000
    assert np.array_equal(samples[:, 0] * 32768, np.frombuffer(ffmpeg(f"-i {tmp_path}/a.g722 -f s16le -"), "<i2"))


def test_a_cut_frame_is_left_out_and_other_bytes_are_refused(gsm):
    gsm.write_bytes((data := gsm.read_bytes())[:-5])
    assert len(read_audio(gsm)[0]) == len(X) - 160
    gsm.write_bytes(data[:330] + bytes(33) + data[363:])
    with pytest.raises(DataError, match="no such frame starts at byte 330"):
        read_audio(gsm)


def test_a_header_counts_for_more_than_the_suffix(gsm):
    gsm.write_bytes(wav_of(X))
    assert np.array_equal(read_audio(gsm)[0][:, 0] * 32768, X)


def test_an_archive_without_them_does_not_verify(gsm, tmp_path_factory):
    corpus, archive = gsm.parent, tmp_path_factory.mktemp("archive")
    for _ in range(2):
        assert run("encode", corpus, archive, "--lossless").returncode == 0
    assert [path.name for path in archive.iterdir()] == ["call.splc"]
    (corpus / "prompt.sln").write_bytes(X.tobytes())
    result = run("verify", archive, "--against", corpus)
    assert result.returncode == 1
    assert b"prompt.sln" in result.stdout
