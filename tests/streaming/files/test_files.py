import io
import os
import struct

import numpy as np
import pytest
import soundfile
from support import CLIP, each_mode, speech, split_stream
from wavs import Pipe, chunk, chunks_of, fmt, read_audio, riff

import splinecodec
from splinecodec import DataError, Error, OptionError, streaming
from splinecodec.streaming._audio import tags
from splinecodec.streaming._audio.writers import wav

X = speech("austen-short-16k")[0]
BEFORE = [(b"bext", bytes(602)), (b"iXML", b"<odd/>\n"), (b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0"))]
AFTER = [(b"cue ", struct.pack("<I", 0)), (b"guan", b"GUANO|Version: 1.0\nMake: Bat")]
TAGGED = riff(
    fmt(channels=2, mask=0x30),
    *(chunk(*c) for c in BEFORE),
    chunk(b"data", X[:20000].tobytes()),
    *(chunk(*c) for c in AFTER),
)


class WriteOnly:
    def __init__(self):
        self.data = b""

    def write(self, data):
        self.data += data


def encoded(source, **options):
    stream = io.BytesIO()
    streaming.encode_file(source, stream, **options)
    return stream.getvalue()


@each_mode
def test_a_file_encodes_as_its_array_does_and_reports_what_decoding_gives(options, tmp_path):
    report = streaming.encode_file(CLIP, tmp_path / "a.splc", **options)
    data = (tmp_path / "a.splc").read_bytes()
    assert data == encoded(Pipe(CLIP.read_bytes()), **options) == encoded(CLIP, jobs=None, **options)
    pages = [
        [packed for record, packed in split_stream(stream)[1] if record.samples]
        for stream in (data, splinecodec.encode(X, 16000, **options))
    ]
    assert pages[0] == pages[1]
    assert streaming.decode_file(tmp_path / "a.splc").bytes == report.bytes == len(data)
    y, rate = soundfile.read(tmp_path / "a.wav", dtype="int16")
    assert (rate, report.samples, report.kbps) == (16000, len(X), pytest.approx(8 * 16 * len(data) / len(X)))
    assert report.sqnr_db == pytest.approx(splinecodec.sqnr_db(X, y))
    assert report.segmental_sqnr_db == pytest.approx(splinecodec.segmental_sqnr_db(X, y, 16000))


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_decoding_writes_the_sources_sample_format_to_files_and_pipes(subtype, tmp_path):
    soundfile.write(tmp_path / "in.wav", X[:9999].reshape(-1, 3) / 32768, 16000, subtype)
    data, pipe = encoded(tmp_path / "in.wav"), WriteOnly()
    streaming.decode_file(data, tmp_path / "out.wav")
    streaming.decode_file(Pipe(data), pipe)
    assert soundfile.info(tmp_path / "out.wav").subtype == subtype
    expected = splinecodec.decode(data, "float64")[0]
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0], expected)
    assert np.array_equal(soundfile.read(io.BytesIO(pipe.data))[0], expected)


@pytest.mark.parametrize("suffix", ["flac", "AIFF", "w64", "caf", "au", "rf64", "ogg", "mp3"])
def test_the_suffix_picks_the_format(suffix, tmp_path):
    data, path = encoded(CLIP), tmp_path / f"out.{suffix}"
    report = streaming.decode_file(data, path)
    assert soundfile.info(path).format == suffix.upper()
    lossy = suffix in ("ogg", "mp3")
    assert splinecodec.sqnr_db(splinecodec.decode(data)[0], soundfile.read(path)[0]) >= (10 if lossy else np.inf)
    assert bool(report.warnings) == lossy


@pytest.mark.parametrize(
    ("name", "samples", "rate"),
    [("a.xyz", X, 16000), ("a.flac", np.zeros((99, 9)), 8000), ("a.ogg", X, 768_000)],
)
def test_a_format_that_cannot_hold_the_audio_is_refused(name, samples, rate, tmp_path):
    with pytest.raises(Error, match=r"\.wav"):
        streaming.decode_file(splinecodec.encode(samples, rate), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("offer", [bytes, Pipe])
def test_a_file_too_large_for_riff_becomes_rf64(offer, tmp_path, monkeypatch):
    monkeypatch.setattr(wav, "MAX_RIFF_BYTES", 30000)
    data = encoded(TAGGED)
    streaming.decode_file(offer(data), tmp_path / "a.wav")
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    assert np.array_equal(soundfile.read(tmp_path / "a.wav")[0], splinecodec.decode(data)[0])
    assert read_audio(tmp_path / "a.wav")[1].tags.after == AFTER


def test_a_pipe_too_long_for_riff_gets_rf64_or_a_warning(monkeypatch):
    monkeypatch.setattr(wav, "MAX_RIFF_BYTES", 30000)
    data, known, unknown = encoded(CLIP), WriteOnly(), WriteOnly()
    assert streaming.decode_file(data, known).warnings == ()
    assert known.data[:4] == b"RF64"
    assert struct.unpack_from("<QQ", known.data, 20) == (len(known.data) - 8, 2 * len(X))
    assert np.array_equal(soundfile.read(io.BytesIO(known.data))[0], splinecodec.decode(data)[0])
    assert "--ignore-length" in streaming.decode_file(Pipe(data), unknown).warnings[0]


def test_headerless_pcm_goes_in_and_out(tmp_path):
    data = encoded(Pipe(X[:9000].tobytes()), raw=True, samplerate=8000, channels=3)
    assert data == splinecodec.encode(X[:9000].reshape(-1, 3), 8000)
    streaming.decode_file(data, tmp_path / "a.raw")
    assert (tmp_path / "a.raw").read_bytes() == splinecodec.decode(data, "int16")[0].tobytes()
    with pytest.raises(DataError, match="check `channels`"):
        encoded(X[:9001].tobytes(), raw=True, samplerate=8000, channels=3)
    for options in {"raw": True}, {"samplerate": 8000}:
        with pytest.raises(OptionError, match="`raw`"):
            encoded(CLIP, **options)


def test_chunks_channel_mask_and_modification_time_come_back(tmp_path):
    (tmp_path / "in.wav").write_bytes(TAGGED)
    os.utime(tmp_path / "in.wav", (1e9, 1e9))
    assert streaming.encode_file(tmp_path / "in.wav").warnings == ()
    assert (tmp_path / "in.splc").read_bytes() == encoded(Pipe(TAGGED))
    assert streaming.decode_file(tmp_path / "in.splc", tmp_path / "out.wav").warnings == ()
    before, after = chunks_of(TAGGED), chunks_of((tmp_path / "out.wav").read_bytes())
    assert [c for c in after if c[0] != b"data"] == [c for c in before if c[0] != b"data"]
    assert (tmp_path / "out.wav").stat().st_mtime == 1e9
    info = streaming.info(tmp_path / "in.splc")
    assert (info.channel_mask, info.chunks) == (0x30, ("bext", "iXML", "LIST", "cue", "guan"))


def test_dropped_metadata_is_named(tmp_path, monkeypatch):
    data = encoded(TAGGED)
    assert "(cue, guan)" in streaming.decode_file(data, WriteOnly()).warnings[0]
    assert "bext" in streaming.decode_file(data, tmp_path / "a.flac").warnings[0]
    assert "bext" in streaming.decode_file(data, tmp_path / "a.wav", start=0.1).warnings[0]
    monkeypatch.setattr(tags, "MAX_TAG_BYTES", 500)
    assert "(bext)" in streaming.encode_file(TAGGED, io.BytesIO()).warnings[0]


def test_an_existing_file_is_replaced_only_with_force_and_keeps_its_permissions(tmp_path):
    path = tmp_path / "a.splc"
    path.write_bytes(b"precious")
    path.chmod(0o600)
    mode = path.stat().st_mode  # Windows keeps less of it.
    with pytest.raises(FileExistsError, match="force") as refusal:
        streaming.encode_file(CLIP, path)
    assert isinstance(refusal.value, Error)
    with pytest.raises(DataError, match="NaN"):
        streaming.encode_file(riff(fmt(3, width=4), chunk(b"data", struct.pack("<f", np.nan))), path, force=True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"precious", [path])
    streaming.encode_file(CLIP, path, force=True)
    assert (path.read_bytes(), path.stat().st_mode) == (encoded(CLIP), mode)


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    path = tmp_path / "a.splc"
    with pytest.raises(FileExistsError):
        streaming.encode_file(CLIP, path, progress=lambda *_: path.write_bytes(b"first"))
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"first", [path])


@pytest.mark.parametrize("link", [None, os.link, os.symlink][: 2 if os.name == "nt" else 3])
def test_the_input_is_never_replaced(link, tmp_path):
    source = target = tmp_path / "a.wav"
    source.write_bytes(CLIP.read_bytes())
    if link:
        link(source, target := tmp_path / "b.splc")
    with pytest.raises(OptionError, match="is the input too"):
        streaming.encode_file(source, target, force=True)
    assert source.read_bytes() == CLIP.read_bytes()


def test_silence_and_empty_files_have_no_sqnr():
    for pcm in b"", bytes(32000):
        report = streaming.encode_file(riff(fmt(), chunk(b"data", pcm)), io.BytesIO())
        assert (report.samples, report.sqnr_db, report.segmental_sqnr_db) == (len(pcm) // 2, None, None)
