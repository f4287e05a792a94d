"""What stands around a compressed file is neither taken for damage, nor passed over if it is audio."""

import functools
import re

import numpy as np
import pytest
from support import needs_program, speech
from wavs import ffmpeg, read_audio, wav_of, written

from splinecodec import DataError

X = speech()[0][20000:32000]
ID3V1 = b"TAGa title".ljust(128, b"\0")
EMPTY_ID3V2 = b"ID3\3" + bytes(6)
FORMATS = {"wv": "", "m4a": "", "mka": "-c:a flac", "wma": "-b:a 32k", "aac": "", "ac3": "", "flv": "-c:a aac"}
# These state no length: a live WebM file is what a pipe or a browser's recorder gives.
UNSIZED = {"webm": "-live 1", "eac3": "", "latm": "-c:a aac", "ts": "", "dts": "-strict -2", "nut": "-c:a flac"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Gives the bytes of a file that ffmpeg made."""
    folder = tmp_path_factory.mktemp("made")
    ffmpeg(
        "-i - " + " ".join(f"{more} {folder}/a.{name}" for name, more in (FORMATS | UNSIZED).items()), wav_of(X, 32000)
    )
    return functools.cache(lambda name: (folder / f"a.{name}").read_bytes())


@needs_program("ffmpeg")
@pytest.mark.parametrize("name", FORMATS)
def test_tagged_files_that_are_joined_are_all_read(made, name):
    once = read_audio(made(name))[0]
    twice = read_audio((made(name) + ID3V1) * 2)[0]
    assert len(twice) == 2 * len(once)
    assert np.std(twice - np.r_[once, once]) < 0.15 * np.std(once)  # Over a join of bare frames, noise goes on.


@needs_program("ffmpeg")
@pytest.mark.parametrize("rest", [bytes(5000), b"Thank you for your download"], ids=len)
def test_wavpack_is_read_whatever_follows_it(made, rest):
    assert np.array_equal(read_audio(made("wv") + rest)[0][:, 0] * 32768, X)


@needs_program("ffmpeg")
@pytest.mark.parametrize("first", ["wv", "m4a", "mka", "wma", "aac", "ac3", "WAV", "FLAC"])
@pytest.mark.parametrize("second", ["MP3", "AIFF"])
def test_a_file_of_another_format_after_the_last_packet_is_refused(made, first, second):
    parts = [written(name, samples=X) if name.isupper() else made(name) for name in (first, second)]
    with pytest.raises(DataError, match="joined"):
        read_audio(b"".join(parts))


@needs_program("ffmpeg")
@pytest.mark.parametrize("first", ["m4a", "WAV", "MP3"])
def test_aac_is_noticed_after_another_file_though_it_has_no_signature(made, first):
    with pytest.raises(DataError, match="joined"):
        read_audio((written(first, samples=X) if first.isupper() else made(first)) + made("aac"))


@needs_program("ffmpeg")
def test_aac_is_read_whatever_follows_it_and_shows_a_cut_of_one_byte(made):
    assert np.array_equal(read_audio(made("aac") + b"\xff" * 700)[0], read_audio(made("aac"))[0])
    assert "truncated" in read_audio(made("aac")[:-1])[1].warnings[-1]


@needs_program("ffmpeg")
@pytest.mark.parametrize("name", ["mka", "wma"])
def test_a_cut_shows_where_the_length_is_stated(made, name):
    assert "truncated" in read_audio(made(name)[:-2000])[1].warnings[-1]


@needs_program("ffmpeg")
@pytest.mark.parametrize("name", ["ac3", "eac3", "latm", "dts", "ts", "webm", "flv"])
def test_zeros_after_a_file_without_a_length_are_no_damage(made, name):
    samples, source = read_audio(made(name) + bytes(999))
    assert 0 <= len(samples) / source.samplerate - len(X) / 32000 < 0.06
    assert not any("truncated" in warning or "damaged" in warning for warning in source.warnings)


@needs_program("ffmpeg")
@pytest.mark.parametrize("name", ["aac", "webm", "flv"])
def test_a_cut_within_a_packet_shows_in_a_file_without_a_length(made, name):
    assert "truncated" in read_audio(made(name)[:-30])[1].warnings[-1]


@needs_program("ffmpeg")
def test_a_last_packet_without_audio_is_no_damage(made):
    assert np.array_equal(read_audio(made("nut"))[0][:, 0] * 32768, X)


@needs_program("ffmpeg")
def test_zeros_between_frames_may_be_a_hole(made):
    assert "damaged at 0.3" in read_audio(made("ac3") + bytes(999) + made("ac3"))[1].warnings[-1]


@needs_program("ffmpeg")
def test_a_hole_near_the_end_of_aac_is_named(made):
    assert "damaged" in read_audio(made("aac")[:-1200] + bytes(700) + made("aac")[-500:])[1].warnings[0]


@needs_program("ffmpeg")
@pytest.mark.parametrize("name", ["mka", "webm"])
@pytest.mark.parametrize("filling", [b"", bytes(333), b"\xa5" * 333], ids=["gap", "zeros", "junk"])
def test_damage_in_the_last_cluster_of_matroska_is_not_taken_for_its_end(made, name, filling):
    middle, size = len(made(name)) // 2, len(made(name)) // 4
    data = made(name)[:middle] + (filling * size)[:size] + made(name)[middle + size :]
    if name == "webm":
        assert re.search("damaged|truncated", read_audio(data)[1].warnings[-1])
    else:  # It is lossless.
        with pytest.raises(DataError, match="damaged"):
            read_audio(data)


@needs_program("ffmpeg")
@pytest.mark.parametrize("name", ["mka", "webm"])
def test_matroska_is_cut_and_not_damaged_wherever_it_ends(made, name):
    for missing in range(100, 400, 3):
        assert "damaged" not in " ".join(read_audio(made(name)[:-missing])[1].warnings)


@needs_program("ffmpeg")
def test_a_last_packet_that_is_whole_and_does_not_decode_is_no_cut():
    data = ffmpeg("-i - -f wv -", wav_of(np.tile(X, 9)))
    with pytest.raises(DataError, match=r"damaged: it ends at 4\.00 s"):
        read_audio(data[:-900] + bytes(300) + data[-600:])


@needs_program("ffmpeg")
def test_voc_whose_blocks_break_off_says_so():
    data = ffmpeg("-i - -f voc -", wav_of(X))
    assert len(read_audio(data)[0]) == len(X)
    assert "left out" in read_audio(data[:9000] + bytes(9000) + data[18000:])[1].warnings[0]


@needs_program("ffmpeg")
def test_wma_from_a_pipe_is_not_called_truncated():
    assert read_audio(ffmpeg("-i - -b:a 32k -f asf -", wav_of(X)))[1].warnings == []


@needs_program("ffmpeg")
def test_wma_that_lacks_a_stretch_says_so(tmp_path):
    ffmpeg(f"-i - -b:a 32k {tmp_path}/a.wma", wav_of(np.tile(X, 7)))
    data = (tmp_path / "a.wma").read_bytes()
    assert read_audio(data)[1].warnings == []
    assert read_audio(data[:8000] + bytes(7000) + data[15000:])[1].warnings


def test_tagged_mp3_is_not_passed_over_for_the_flac_behind_it():
    with pytest.raises(DataError, match="joined"):
        read_audio(EMPTY_ID3V2 + written("MP3", samples=X) + written("FLAC", samples=X))


@pytest.mark.parametrize("name", ["FLAC", "MP3"])
@pytest.mark.parametrize("front", [b"\xff" * 99, b"\r\n", EMPTY_ID3V2 + b"a picture" * 9000], ids=len)
def test_filler_or_a_tag_that_understates_its_size_is_passed(name, front):
    data = written(name, samples=X)
    assert np.array_equal(read_audio(front + data)[0], read_audio(data)[0])


@pytest.mark.parametrize("name", ["HTK", "IRCAM", "PAF"])
def test_short_pcm_is_never_taken_for_mp3_after_junk(name):
    for start in range(0, 40000, 1000):
        samples = speech()[0][start : start + 4001]
        assert np.array_equal(read_audio(written(name, "PCM_16", samples=samples))[0][:, 0] * 32768, samples)


@pytest.mark.parametrize(("name", "coding"), [("SVX", "PCM_16"), ("SDS", "PCM_16"), ("WVE", "ALAW")])
def test_a_cut_shows_in_the_rare_formats_that_state_their_length(name, coding):
    data = written(name, coding, X, 8000)
    assert read_audio(data)[1].warnings == []
    assert "truncated" in read_audio(data[:-400])[1].warnings[0]


@pytest.mark.parametrize("name", ["IRCAM", "PAF", "SVX"])
def test_joined_files_of_a_rare_format_are_all_read(name):
    assert np.array_equal(read_audio(written(name, "PCM_16", X) * 2)[0][:, 0] * 32768, np.tile(X, 2))


def test_a_format_without_a_length_takes_neither_a_tag_nor_another_file_for_audio():
    data = written("IRCAM", "PCM_16", samples=X)
    assert np.array_equal(read_audio(data + ID3V1)[0][:, 0] * 32768, X)
    with pytest.raises(DataError, match="joined"):
        read_audio(data + wav_of(X))
