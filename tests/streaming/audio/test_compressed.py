"""Compressed files are read whole, and checked."""

import functools
import io
import itertools
import re
import signal
import struct
import subprocess
import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import needs_program, speech
from wavs import Pipe, chunk, ffmpeg, fmt, read_audio, riff, wav_of, written

from splinecodec import DataError
from splinecodec.streaming._audio.flac_format import crc16
from splinecodec.streaming._audio.virtual_io import FileView

X = speech()[0][16000:64000]
ID3V2 = b"ID3\3\0\0\0\0\1\2" + bytes(130)
ID3V1 = b"TAGa title".ljust(128, b"\0")
APE = b"".join(b"APETAGEX" + struct.pack("<4I8x", 2000, 32, 0, flags << 29) for flags in (5, 4))
AROUND = {
    "ID3v2 before": (ID3V2, b""),
    "two ID3v2 and zeros before": (ID3V2 + ID3V2 + bytes(5000), b""),
    "zeros around": (bytes(701), bytes(70000)),
    "APE before": (APE, b""),
    "ID3v1 after": (b"", ID3V1),
    "APE, Lyrics3 and ID3v1 after": (b"", APE + b"LYRICSBEGINla la000016LYRICS200" + ID3V1),
    "ID3v2 after": (b"", ID3V2),
    "text after": (b"", b"<html>Thank you for your download</html>"),
}


@functools.cache
def coded(name):
    """A file of three seconds of speech, and its samples as libsndfile reads them."""
    data = written(*{"OPUS": ("OGG", "OPUS")}.get(name, (name, None)), samples=X)
    # Two decoders of Opus may differ by more than rounding.
    return data, mono(data)[0] if name == "OPUS" else soundfile.read(io.BytesIO(data))[0]


def mono(data):
    samples, source = read_audio(data)
    return samples[:, 0], source.warnings


def assert_close(samples, expected):
    np.testing.assert_allclose(samples, expected, atol=1e-4)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]


def ogg_pages(data):
    return [b"OggS" + rest for rest in data.split(b"OggS")[1:]]


def crc(data, polynomial, bits):
    value = 0
    for byte in data:
        value ^= byte << bits - 8
        for _ in range(8):
            value = (value << 1 ^ polynomial * (value >> bits - 1)) % 2**bits
    return value


def with_bytes(page, at, data):
    """An Ogg page with other bytes in its header, and a sound CRC."""
    blank = page[:at] + data + page[at + len(data) : 22] + bytes(4) + page[26:]
    return blank[:22] + crc(blank, 0x04C11DB7, 32).to_bytes(4, "little") + blank[26:]


@pytest.mark.parametrize("name", ["FLAC", "MP3", "OGG"])
@pytest.mark.parametrize("around", AROUND)
def test_tags_and_padding_around_a_file_leave_its_audio_as_it_is(name, around):
    (data, expected), (before, after) = coded(name), AROUND[around]
    samples, warnings = mono(before + data + after)
    assert_close(samples[: len(X)], expected)
    assert len(samples) - len(X) <= (576 if (name, around) == ("MP3", "zeros around") else 0)  # the encoder's padding
    assert not any("truncated" in warning or "damaged" in warning for warning in warnings)
    assert bool(warnings) == (around != "zeros around"), warnings


@pytest.mark.parametrize("name", ["FLAC", "MP3", "OGG", "OPUS"])
@pytest.mark.parametrize("between", [b"", ID3V1 + ID3V2, bytes(99)], ids=["bare", "tagged", "padded"])
def test_joined_files_are_read_one_after_the_other(name, between):
    data, expected = coded(name)
    samples, warnings = mono(Pipe(data + between + data + between + data))
    assert_close(samples, np.tile(expected, 3))
    assert not any("damaged" in warning or "truncated" in warning for warning in warnings)


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(["WAV", "FLAC", "MP3", "OGG"], 2)))
def test_files_of_different_formats_that_are_joined_are_refused(first, second):
    with pytest.raises(DataError, match=f"byte {len(coded(first)[0])}, as when files are joined"):
        read_audio(coded(first)[0] + coded(second)[0])


@pytest.mark.parametrize("name", ["FLAC", "MP3", "OGG"])
@pytest.mark.parametrize("change", [{"rate": 32000}, {"samples": np.column_stack([X, X])}], ids=["rate", "channels"])
def test_a_change_of_rate_or_channels_is_refused_with_its_time(name, change):
    with pytest.raises(DataError, match=r"change at 3\.00 s, from 16000 Hz, 1 channel"):
        read_audio(coded(name)[0] + written(name, **{"samples": X, **change}))


@pytest.mark.parametrize(("other", "phrase"), [({"rate": 8000}, "change at 3.00 s"), ({"subtype": "PCM_24"}, "3.00 s")])
def test_flac_frames_that_change_within_one_stream_are_refused(other, phrase):
    second = written("FLAC", samples=X, **other)
    with pytest.raises(DataError, match=phrase):
        read_audio(coded("FLAC")[0] + second[second.index(b"\xff\xf8", 42) :])


@pytest.mark.parametrize("count", [0, 5000])
def test_flac_is_read_past_the_length_in_its_header(count):
    data, expected = coded("FLAC")
    assert np.array_equal(mono(data[:22] + struct.pack(">I", count) + data[26:])[0], expected)


def test_flac_frames_joined_without_a_header_are_read():
    data, expected = coded("FLAC")
    assert np.array_equal(mono(data + data[data.index(b"\xff\xf8", 42) :])[0], np.tile(expected, 2))


@pytest.mark.parametrize("count", [0, len(X)])
def test_flac_that_fails_its_md5_is_refused(count):
    data = coded("FLAC")[0]
    with pytest.raises(DataError, match="MD5"):
        read_audio(flipped(data[:22] + struct.pack(">I", count) + data[26:], 30))


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_flipped_bit_in_any_flac_frame_is_refused_even_without_an_md5(place, has_length):
    data = coded("FLAC")[0]
    data = data[:22] + struct.pack(">I", len(X) * has_length) + bytes(16) + data[42:]
    first, last = data.index(b"\xff\xf8", 42), data.rindex(b"\xff\xf8\x75")
    at = first + int(place * (len(data) - first))
    if has_length or not last <= at < last + 8:  # Without its header, a last frame is mere bytes.
        with pytest.raises(DataError, match="damaged"):
            read_audio(flipped(data, at))


@pytest.mark.parametrize("frames", [1, 3, 10])
def test_cut_flac_says_where_it_really_ends(frames):
    data = coded("FLAC")[0]
    start = data.index(b"\xff\xf8\xc5\x08" + bytes([frames]))  # frames of 4096 samples
    ending = f"ends at {frames * 4096 / 16000:.2f} s"
    with pytest.raises(DataError, match=f"truncated.*{ending}"):
        read_audio(data[: start + 900])
    samples, warnings = mono(data[:start])
    assert len(samples) == frames * 4096
    assert ending in warnings[0]


def test_flac_that_lacks_a_frame_is_refused():
    data = coded("FLAC")[0]
    with pytest.raises(DataError, match=r"damaged at 0\.77 s"):
        read_audio(data[: data.index(b"\xff\xf8\xc5\x08\3")] + data[data.index(b"\xff\xf8\xc5\x08\4") :])


@given(st.binary(max_size=300))
def test_the_folded_crc_of_flac_is_the_one_worked_out_bit_by_bit(data):
    assert crc16(data) == crc(data, 0x8005, 16)


def test_mp3_without_a_length_header_is_read_whole():
    noise = np.random.default_rng(0).integers(-9000, 9000, 16000, np.int16)
    data = written("MP3", samples=np.append(noise, np.zeros(200_000, np.int16)))  # Its first frames are the largest.
    frames = int.from_bytes(data[data.index(b"Xing") + 8 :][:4], "big")
    samples, warnings = mono(data[data.index(data[:2], 100) :])
    assert (len(samples), warnings) == (576 * frames, [])


def test_mp3_is_read_past_the_length_in_its_header():
    data, expected = coded("MP3")
    samples = mono(data + data[data.index(data[:2], 200) :])[0]
    assert_close(samples[: len(X)], expected)
    assert 2 * len(X) <= len(samples) <= 2 * len(X) + 4000


def test_mp3_that_starts_within_a_frame_is_read_from_the_next():
    samples, warnings = mono(coded("MP3")[0][100:])
    assert len(X) <= len(samples) <= len(X) + 2000
    assert "before its first whole frame" in warnings[0]


@pytest.mark.parametrize("fill", [b"\0", b"\x55"])
def test_a_hole_in_mp3_is_named_with_or_without_a_length_header(fill):
    data = coded("MP3")[0]
    data = data[:6000] + fill * 2000 + data[8000:]
    for file in data, data[data.index(data[:2], 200) :]:
        samples, warnings = mono(file)
        assert re.search(r"damaged at 0\.[78]\d s", warnings[0])
        assert len(samples) > 0.7 * len(X)


@pytest.mark.parametrize("name", ["OGG", "OPUS"])
def test_ogg_is_read_past_an_end_flag_that_was_set_too_early(name):
    data, expected = coded(name)
    pages = ogg_pages(data)
    page = with_bytes(pages[2], 5, b"\4")
    samples, warnings = mono(b"".join([*pages[:2], page, *pages[3:]]))
    assert_close(samples, expected)
    assert warnings == []


@pytest.mark.parametrize("name", ["OGG", "OPUS"])
def test_a_repeated_or_empty_page_after_the_end_of_ogg_changes_nothing(name):
    data, expected = coded(name)
    last = ogg_pages(data)[-1]
    for page in last, with_bytes(last[:26] + b"\0", 6, bytes(8)):
        assert_close(mono(data + page)[0], expected)


@pytest.mark.parametrize(("number", "error"), [(2, -48), (2, 48), (-1, -40000)])
def test_opus_is_read_whole_though_its_clock_is_wrong(number, error):
    data, expected = coded("OPUS")
    pages = ogg_pages(data)
    pages[number] = with_bytes(
        pages[number], 6, struct.pack("<q", struct.unpack_from("<q", pages[number], 6)[0] + error)
    )
    samples = mono(b"".join(pages))[0]
    assert_close(samples[:32000], expected[:32000])
    assert abs(len(samples) - len(X)) <= 320 * (number < 0)


@needs_program("ffmpeg")
def test_an_excerpt_that_ffmpeg_copied_from_mp3_is_read(tmp_path):
    (tmp_path / "a.mp3").write_bytes(coded("MP3")[0])
    ffmpeg(f"-ss 1 -i {tmp_path}/a.mp3 -c copy {tmp_path}/b.mp3")
    assert len(mono(tmp_path / "b.mp3")[0]) == soundfile.info(tmp_path / "b.mp3").frames


@pytest.mark.parametrize("name", ["OGG", "OPUS"])
def test_a_damaged_page_of_ogg_is_named_wherever_it_is(name):
    pages = ogg_pages(coded(name)[0])
    for number in range(2, len(pages)):
        damaged = [*pages[:number], flipped(pages[number], len(pages[number]) - 9), *pages[number + 1 :]]
        assert "damaged" in mono(b"".join(damaged))[1][0], number


@pytest.mark.parametrize("name", ["MP3", "OGG", "OPUS"])
def test_a_cut_file_says_where_it_really_ends(name):
    data, expected = coded(name)
    samples, warnings = mono(data[: len(data) * 7 // 10])
    assert 0.3 * len(X) < len(samples) < 0.8 * len(X)
    assert_close(samples[:-600], expected[: len(samples) - 600])  # A cut frame of MP3 is decoded as far as it goes.
    assert f"ends at {len(samples) / 16000:.2f} s" in warnings[0]


@pytest.mark.parametrize("trouble", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("name", ["FLAC", "MP3"])
def test_a_failed_read_or_an_interrupt_within_the_decoder_is_not_taken_for_the_end(name, trouble, monkeypatch):
    def troubled(self, offset, size):
        if offset > 10000 and threading.current_thread() is not threading.main_thread():
            if trouble is OSError:
                raise OSError(5, "Input/output error")
            monkeypatch.undo()
            signal.raise_signal(signal.SIGINT)
        return at(self, offset, size)

    at, handler = FileView.at, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(FileView, "at", troubled)
    try:
        with pytest.raises(trouble):
            read_audio(coded(name)[0])
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (b"\0\0\0\x20ftypM4A ", "M4A"),
        (b"\x1aE\xdf\xa3", "WebM"),
        (ID3V2 + b"\xff\xf1\x60\x40", "AAC"),
        (bytes.fromhex("3026b2758e66cf11"), "WMA"),
        (b"wvpk", "WavPack"),
        (b"ajkg\2", "Shorten"),
    ],
)
def test_a_file_that_does_not_decode_is_refused_by_its_format(head, name):
    with pytest.raises(DataError, match=rf"the file is .*{name}.*(truncated|damaged)"):
        read_audio(head + b"\x3c" * 400)


def shorten(samples, wav_header):
    """Version 2, with blocks of 256 samples that are coded as first differences."""

    def rice(number, low_bits):
        return "0" * (number >> low_bits) + "1" + f"{number % 2**low_bits + 2**low_bits:b}"[1:]

    bits = [rice(number.bit_length(), 2) + rice(number, number.bit_length()) for number in (5, 1, 256, 0, 0, 0)]
    if wav_header:
        bits += [rice(9, 2), rice(len(wav_header), 5), *(rice(byte, 8) for byte in wav_header)]
    for block in np.diff(samples.astype(int), prepend=0).reshape(-1, 256).tolist():
        bits += [rice(1, 2), rice(9, 3), *(rice(2 * step if step >= 0 else ~step * 2 + 1, 10) for step in block)]
    text = "".join(bits) + rice(4, 2)
    text += "0" * (-len(text) % 32)
    return b"ajkg\2" + int(text, 2).to_bytes(len(text) // 8, "big")


@pytest.mark.parametrize("in_sphere", [False, True])
def test_shorten_is_read(in_sphere):
    audio = X[: 40 * 256]
    fields = "sample_rate -i 16000", "channel_count -i 1", "sample_n_bytes -i 2", "sample_byte_format -s2 01"
    header = "\n".join(["NIST_1A", "   1024", *fields, "sample_coding -s26 pcm,embedded-shorten-v2.00", "end_head\n"])
    data = header.encode().ljust(1024) + shorten(audio, b"") if in_sphere else shorten(audio, wav_of(audio)[:44])
    samples, source = read_audio(data)
    assert np.array_equal(samples[:, 0] * 32768, audio)
    assert (source.samplerate, source.warnings) == (16000, [])


def test_amr_is_read_also_when_it_is_joined():
    frames = (b"\x3c" + bytes(range(31))) * 50  # of 20 ms at 12.2 kbit/s
    samples, source = read_audio((b"#!AMR\n" + frames) * 2)
    assert (len(samples), source.samplerate, source.warnings) == (16000, 8000, [])
    assert len(read_audio(b"#!AMR\n" + frames + bytes(999))[0]) == 8000


@pytest.mark.parametrize(
    "data", [X.tobytes(), (X // 300).tobytes(), bytes(9000)], ids=["speech", "quiet speech", "silence"]
)
def test_headerless_pcm_is_not_taken_for_an_audio_file(data):
    with pytest.raises(DataError, match="not an audio file"):
        read_audio(data)


@needs_program("flac")
@pytest.mark.parametrize(("bits", "subtype"), [(12, "PCM_16"), (20, "PCM_24"), (32, "PCM_32")])
def test_flac_of_any_depth_is_read_exactly(bits, subtype):
    wide = (X.astype("<i4") << 16 | np.arange(len(X), dtype="<i4") & 0xFFFF) >> 32 - bits << 32 - bits
    width = (bits + 7) // 8
    pcm = wide.view("u1").reshape(-1, 4)[:, 4 - width :].tobytes()
    wav = riff(fmt(width=width, valid_bits=bits, mask=4), chunk(b"data", pcm))
    data = subprocess.run(["flac", "-sc", "-"], input=wav, capture_output=True, check=True).stdout
    samples, source = read_audio(data)
    assert np.array_equal(samples[:, 0] * 2**31, wide)
    assert (source.subtype.name, source.tags.valid_bits, source.warnings) == (subtype, bits if bits % 8 else None, [])


@needs_program("ffmpeg")
def test_wavpack_is_read_exactly_and_checked(tmp_path):
    wide = X.astype("<i4") << 16 | 0x100
    ffmpeg(f"-i - {tmp_path}/a.wv", written("WAV", "PCM_24", wide))
    data = (tmp_path / "a.wv").read_bytes()
    samples, source = read_audio(data * 2)
    assert np.array_equal(samples[:, 0] * 2**31, np.tile(wide, 2))
    assert source.subtype.name == "PCM_24"
    with pytest.raises(DataError, match="damaged"):
        read_audio(flipped(data, len(data) // 2))


@needs_program("ffmpeg")
def test_lossless_audio_with_a_stretch_that_ffmpeg_passes_over_is_refused(tmp_path):
    wide = X.astype("<i4") << 16 | 1
    ffmpeg(f"-i - -c:a pcm_s32le -cluster_time_limit 500 {tmp_path}/a.mka", written("WAV", "PCM_32", wide))
    data = (tmp_path / "a.mka").read_bytes()
    samples, source = read_audio(data)
    assert (source.subtype.name, source.warnings) == ("PCM_32", [])
    assert np.array_equal(samples[:, 0] * 2**31, wide)
    with pytest.raises(DataError, match="damaged"):
        read_audio(data[:50000] + bytes(40000) + data[90000:])
    second, third = (found.start() for found in list(re.finditer(b"\x1f\x43\xb6\x75", data))[1:3])  # clusters
    with pytest.raises(DataError, match="damaged"):
        read_audio(data[:second] + bytes(third - second) + data[third:])


@needs_program("ffmpeg")
@pytest.mark.parametrize("container", ["ogg", "matroska"])
def test_a_second_audio_track_is_not_passed_over(container):
    with pytest.raises(DataError, match="several audio tracks"):
        read_audio(ffmpeg(f"-i - -map 0 -map 0 -c:a flac -f {container} -", wav_of(X[:4000])))


@needs_program("flac")
def test_flac_with_frames_too_large_for_ffmpeg_is_read_exactly():
    wide = np.random.default_rng(0).integers(-(2**23), 2**23, (70000, 2), np.int32) << 8
    command = ["flac", "--lax", "-b", "65535", "-sc", "-"]
    data = subprocess.run(command, input=written("WAV", "PCM_24", wide), capture_output=True, check=True).stdout
    assert np.array_equal(read_audio(data)[0] * 2**31, wide)


@pytest.mark.parametrize("coding", ["VORBIS", "OPUS"])
@pytest.mark.parametrize("count", [1, 100])
def test_ogg_of_less_than_a_frame_is_read(coding, count):
    samples, warnings = mono(written("OGG", coding, X[:count], 48000))
    assert (len(samples), warnings) == (count, [])


def test_ogg_without_samples_is_read():
    assert len(mono(written("OGG", "VORBIS", X[:0]))[0]) == 0
