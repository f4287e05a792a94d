"""Each form of audio file that people have gives the audio of a clean one, or says why not."""

import csv
import functools
import io
import struct

import numpy as np
import pytest
import soundfile
import wavs
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, needs_shared, speech
from wavs import UNKNOWN, chunk, fmt, read_audio, riff

from splinecodec import DataError, streaming
from splinecodec.streaming._audio import open_source

X = speech()[0][20000:28000]
PCM = X.astype("<i2").tobytes()
WIDE = X.astype("<i4")
DATA = chunk(b"data", PCM)
LIST = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"the data\0"))
ID3 = b"ID3\3\0\0\0\0\1\2" + bytes(130)
NOISE = np.random.default_rng(1).bytes(3000)
LARGE_ID3 = b"ID3\3\0\0\0\x50\0\0" + NOISE[:2048] * 640
PIPED = chunk(b"data", PCM, UNKNOWN)


def ds64(riff_size, data_size):
    return chunk(b"ds64", struct.pack("<QQQI", riff_size, data_size, data_size // 2, 0))


written = functools.partial(wavs.written, samples=X)


def flac_from_a_pipe():
    data = bytearray(written("FLAC"))
    data[22:26] = bytes(4)  # the count of samples
    return bytes(data)


def with_fields(per_second=32000, block=2, bits=16):
    return riff(chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 16000, per_second, block, bits)), DATA)


CLEAN = {
    "plain": riff(fmt(), DATA),
    "24-bit": riff(fmt(width=3), chunk(b"data", (WIDE << 16).view("u1").reshape(-1, 4)[:, 1:].tobytes())),
    "32-bit extensible": riff(fmt(width=4, mask=4), chunk(b"data", (WIDE << 16).tobytes())),
    "valid bits of 0": riff(fmt(mask=4, valid_bits=0), DATA),
    "12 bits in 2 bytes": riff(fmt(bits=12), DATA),
    "float": riff(fmt(3, width=4), chunk(b"data", (X / 32768).astype("<f4").tobytes())),
    "double extensible": riff(fmt(3, width=8, mask=0), chunk(b"data", (X / 32768).astype("<f8").tobytes())),
    "24 high in 32, extensible": riff(fmt(width=4, valid_bits=24, mask=4), chunk(b"data", (WIDE << 16).tobytes())),
    "24 high in 32, plain": riff(fmt(width=4, bits=24), chunk(b"data", (WIDE << 16).tobytes())),
    "24 low in 32 under a zero": riff(fmt(width=4, bits=24), chunk(b"data", (WIDE << 8 & 0xFFFFFF | 1).tobytes())),
    "24 low in 32 under the sign": riff(fmt(width=4, bits=24), chunk(b"data", (WIDE << 8 | 1).tobytes())),
    "RIFX": riff(fmt(order=">"), chunk(b"data", X.astype(">i2").tobytes(), order=">"), form=b"RIFX", order=">"),
    "RF64": riff(ds64(72 + len(PCM), len(PCM)), fmt(), chunk(b"data", PCM, UNKNOWN), LIST, size=UNKNOWN, form=b"RF64"),
    "RF64 from a pipe": riff(ds64(0, 0), fmt(), chunk(b"data", PCM, UNKNOWN), size=UNKNOWN, form=b"RF64"),
    "from ffmpeg's pipe": riff(fmt(), LIST, PIPED, size=UNKNOWN),
    "from sox's pipe": riff(fmt(), chunk(b"data", PCM, 0x7FFFF000), size=0x7FFFF024),
    "from arecord's pipe": riff(fmt(), chunk(b"data", PCM, 0x80000000), size=0x80000024),
    "from a pipe, tags last": riff(fmt(), chunk(b"data", PCM, 0x7FFF0000), LIST, LIST, size=0x7FFF0024),
    "chunks all round": riff(chunk(b"JUNK", bytes(28)), LIST, fmt(), DATA, chunk(b"abcd", b"new"), LIST),
    "tags past the RIFF size": riff(fmt(), DATA) + LIST,
    "odd chunk": riff(fmt(), chunk(b"note", b"odd"), DATA),
    "odd chunk without its pad": riff(fmt(), chunk(b"note", b"odd", pad=False), DATA),
    "odd chunk with a letter for a pad": riff(fmt(), chunk(b"note", b"oddX", 3), DATA),
    "ID3 in front": ID3 + riff(fmt(), DATA),
    "ID3 behind": riff(fmt(), DATA) + ID3,
    "padded to a sector": riff(fmt(), DATA).ljust(16384, b"\0"),
    "padded to a large block": riff(fmt(), DATA).ljust(2**18, b"\0"),
    "wrong RIFF size": riff(fmt(), DATA, size=36),
    "a stray byte at the end": riff(fmt(), DATA) + b"x",
    "a stray pad before a chunk": riff(fmt(), DATA, b"\0", LIST),
    "two stray bytes before a new chunk": riff(fmt(), DATA, b"\x20\x20", chunk(b"abcd", b"new")),
    "zeros, then a tag": riff(fmt(), DATA) + bytes(500) + ID3,
    "a new chunk past the RIFF size": riff(fmt(), DATA) + chunk(b"abcd", b"new" * 99),
    "from a pipe, a new chunk last": riff(fmt(), chunk(b"data", PCM, UNKNOWN, False), chunk(b"abcd", b"new"), size=0),
    "from a pipe, ID3 last": riff(fmt(), PIPED, size=UNKNOWN) + ID3,
    "from a pipe, a large tag last": riff(fmt(), PIPED, LIST, chunk(b"id3 ", LARGE_ID3), size=UNKNOWN),
    "from a pipe, a large tag behind": riff(fmt(), PIPED, size=UNKNOWN) + LARGE_ID3,
    "fmt after the audio": riff(DATA, LIST, fmt()),
    "zeros in front": bytes(300) + riff(fmt(), DATA),
    "block size of 0": with_fields(block=0),
    "block size of stereo": with_fields(block=4),
    "wrong bytes a second": with_fields(per_second=1),
    "bits of 0": with_fields(bits=0),
    "more valid bits than bits": riff(fmt(mask=4, valid_bits=24), DATA),
    "32 bits, extensible, that claim 24": riff(
        fmt(width=4, valid_bits=24, mask=4), chunk(b"data", (WIDE << 16 | 1).tobytes())
    ),
    "FLAC": written("FLAC"),
    "FLAC from a pipe": flac_from_a_pipe(),
    "AIFF": written("AIFF"),
    "Wave64": written("W64"),
}
WARNED = {
    "sizes of zero": (riff(fmt(), chunk(b"data", PCM, 0), size=0), "never closed", 8000),
    "data size of zero": (riff(fmt(), chunk(b"data", PCM, 0), LIST), "never closed", 8000),
    "never closed": (riff(fmt(), chunk(b"data", PCM, 2048), size=2084), "never closed", 8000),
    "size wrapped inside a sample": (
        riff(fmt(), chunk(b"data", PCM, 1001, pad=False), size=1037),
        "never closed",
        8000,
    ),
    "truncated inside a sample": (riff(fmt(), DATA)[: 44 + 10001], "truncated", 5000),
    "truncated RF64": (riff(ds64(2**33, 2**33), fmt(), chunk(b"data", PCM, UNKNOWN), form=b"RF64"), "truncated", 8000),
    "truncated AIFF": (written("AIFF")[:-6000], "truncated", 5000),
    "truncated Wave64": (written("W64")[:-6000], "truncated", 5000),
    "cut in the last chunk": (riff(fmt(), DATA, LIST)[:-5], "cut chunk", 8000),
    "ID3v1 behind": (riff(fmt(), DATA) + b"TAGa title".ljust(128, b"\0"), "dropped", 8000),
    "filler behind": (riff(fmt(), DATA) + b"\xff" * 700, "no audio", 8000),
    "text behind": (riff(fmt(), DATA) + "\r\n<p>Merci, et à bientôt</p>\r\n".encode(), "no audio", 8000),
    "a ruled line behind": (riff(fmt(), DATA) + b"-" * 70 + b"\n2024\n", "no audio", 8000),
    "random bytes behind": (riff(fmt(), DATA) + NOISE, "no audio", 8000),
    "zeros and ID3v1 behind": (riff(fmt(), DATA) + bytes(5000) + b"TAG".ljust(128), "no audio", 8000),
    "an unprintable name after the audio": (riff(fmt(), DATA, chunk(b"\1\2\3\4", b"\x7f" * 400)), "dropped", 8000),
    "such a name past the RIFF size": (riff(fmt(), DATA) + chunk(b"\xa9nam", b"\x7f" * 401), "dropped", 8000),
    "such a name before the audio": (riff(fmt(), chunk(b"\xa9nam", b"odd"), DATA), "dropped", 8000),
    "block size in bits": (with_fields(block=16, per_second=256000), "contradicts", 8000),
    "block and rate too small": (with_fields(block=1, per_second=16000), "contradicts", 8000),
    "two such names": (riff(fmt(), DATA, chunk(bytes(4), b"abc"), chunk(b"1\0\0\0", bytes(90))), "dropped", 8000),
    "two without their pads": (riff(fmt(), DATA, chunk(b"\1\2\3\4", b"abc", pad=False) * 2), "dropped", 8000),
    "an empty one past the RIFF size": (riff(fmt(), DATA) + chunk(b"\xa9nam", b""), "dropped", 8000),
    "such a chunk, cut": (riff(fmt(), DATA, chunk(b"\1\2\3\4", b"\x7f" * 400))[:-99], "cut chunk", 8000),
    "from a pipe, ID3v1 last": (
        riff(fmt(), chunk(b"data", PCM, UNKNOWN), size=UNKNOWN) + b"TAGa title".ljust(128, b"\0"),
        "dropped",
        8000,
    ),
    "24 in 32 that fit either end": (
        riff(fmt(width=4, bits=24), chunk(b"data", (WIDE << 8).tobytes())),
        "either end",
        8000,
    ),
    "FLAC with a tag that WAV lacks": (written("FLAC", title="Dawn", license="MIT"), "dropped (license)", 8000),
}
REFUSED = {
    "empty": (b"", "empty"),
    "text": (b"This is no audio at all. " * 9, "not an audio file"),
    "a tag alone": (ID3, "before any audio"),
    "WebM": (b"\x1aE\xdf\xa3" + bytes(99), "WebM"),
    "a stream": (b"SPLC" + bytes(99), "decode it first"),
    "no data chunk": (riff(fmt(), LIST), "before any audio"),
    "no fmt chunk": (riff(DATA), "no fmt chunk"),
    "short fmt chunk": (riff(chunk(b"fmt ", b"\1\0"), DATA), "too short"),
    "no channels": (riff(fmt(channels=0), DATA), "0 channel"),
    "no rate": (riff(fmt(rate=0), DATA), "0 Hz"),
    "bits and blocks disagree": (riff(fmt(width=4, bits=16), DATA), "contradicts"),
    "64-bit integers": (riff(fmt(width=8), DATA), "64-bit"),
    "a coding of nobody's": (riff(fmt(0x7654, width=1, bits=4), DATA), "0x7654"),
    "32 bits that claim to be 24": (riff(fmt(width=4, bits=24), chunk(b"data", (WIDE << 16 | 1).tobytes())), "one end"),
    "joined with cat": (riff(fmt(), DATA) * 2, "joined"),
    "joined after a pipe": (riff(fmt(), PIPED, size=UNKNOWN) * 2, "byte 16044, as when"),
    **{
        f"{name} joined after a pipe": (riff(fmt(), PIPED, size=UNKNOWN) + written(name), "byte 16044, as when")
        for name in ("FLAC", "OGG", "AIFF", "AU")
    },
    "tagged MP3 joined after a pipe": (riff(fmt(), PIPED, size=UNKNOWN) + ID3 + written("MP3"), "joined"),
    "joined after a cut": (riff(fmt(), DATA)[:9000] + riff(fmt(), DATA), "byte 9000, as when"),
    "joined after a tag": ((riff(fmt(), DATA) + b"TAG".ljust(128)) * 2, "joined"),
    "joined to FLAC": (riff(fmt(), DATA) + written("FLAC"), "joined"),
    "truncated FLAC": (written("FLAC")[:-3000], "truncated"),
}


@pytest.mark.parametrize("form", CLEAN)
def test_sound_forms_give_the_clean_audio_without_a_warning(offer, form):
    samples, source = read_audio(offer(CLEAN[form]))
    assert (source.samplerate, source.warnings) == (16000, [])
    assert np.array_equal(np.rint(samples * 32768), X[:, None])


@pytest.mark.parametrize("form", WARNED)
def test_faulty_forms_give_all_their_audio_with_a_warning(offer, form):
    data, phrase, length = WARNED[form]
    samples, source = read_audio(offer(data))
    assert np.array_equal(samples * 32768, X[:length, None])
    assert len(source.warnings) == 1
    assert phrase in source.warnings[0]


@pytest.mark.parametrize("form", REFUSED)
def test_unusable_forms_are_refused_with_the_cause(offer, form):
    data, phrase = REFUSED[form]
    with pytest.raises(DataError, match=phrase):
        read_audio(offer(data))


@pytest.mark.parametrize("subtype", ["PCM_U8", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM", "GSM610"])
@pytest.mark.parametrize("size", [None, 0, UNKNOWN])
def test_other_codings_read_as_in_libsndfile_whatever_the_size_says(offer, subtype, size):
    data = written("WAV", subtype)
    expected = soundfile.read(io.BytesIO(data))[0]
    if size is not None:
        at = data.index(b"data") + 4
        data = data[:4] + struct.pack("<I", size) + data[8:at] + struct.pack("<I", size) + data[at + 4 :]
    samples, source = read_audio(offer(data))
    assert 8000 <= len(samples) <= 8136
    assert np.array_equal(samples[:8000, 0], expected[:8000])
    assert bool(source.warnings) == (size == 0)


@pytest.mark.parametrize("format_name", ["OGG", "MP3"])
def test_lossy_formats_read_as_in_libsndfile_and_show_a_cut(offer, format_name):
    data = written(format_name, samples=speech()[0])
    samples, source = read_audio(offer(data))
    np.testing.assert_allclose(samples[:, 0], soundfile.read(io.BytesIO(data))[0], atol=1e-6)
    assert not any("truncated" in warning for warning in source.warnings)
    assert "truncated" in read_audio(offer(data[: len(data) // 2]))[1].warnings[-1]


def test_an_empty_data_chunk_before_tags_stays_empty(offer):
    samples, source = read_audio(offer(riff(fmt(), chunk(b"data", b""), LIST)))
    assert (len(samples), source.warnings, source.tags.names) == (0, [], ("LIST",))


@pytest.mark.parametrize("subtype", ["PCM_U8", "ULAW"])
def test_the_pad_byte_after_an_odd_number_of_samples_is_no_sample(offer, subtype):
    whole = written("WAV", subtype, samples=X[:999])
    start = whole.index(b"data") + 8
    header, audio = whole[: start - 8], whole[start : start + 999]
    expected = soundfile.read(io.BytesIO(whole))[0]
    counted = [(1000, b"\0")] * (b"fact" in header)
    for size, rest in *counted, (999, b"\x55"), (0x7FFFF000, b"\0"), (UNKNOWN, b"\0" + LIST):
        samples, source = read_audio(offer(header + chunk(b"data", audio, size, pad=False) + rest))
        assert np.array_equal(samples[:, 0], expected)
        assert source.warnings == []


@pytest.mark.parametrize(("subtype", "bytes_a_block"), [("IMA_ADPCM", 512), ("MS_ADPCM", 512)])
def test_adpcm_that_is_cut_within_a_block_ends_with_its_last_sample(subtype, bytes_a_block):
    data = written("WAV", subtype)
    samples, source = read_audio(data[: data.index(b"data") + 8 + 3 * bytes_a_block + 256])
    assert len(samples) == {"IMA_ADPCM": 3 * 1017 + 505, "MS_ADPCM": 3 * 1012 + 500}[subtype]
    assert np.array_equal(samples[:, 0], soundfile.read(io.BytesIO(data))[0][: len(samples)])
    assert "0.22 s" in source.warnings[0]


@pytest.mark.parametrize("subtype", ["PCM_U8", "ULAW", "ALAW", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("junk", [NOISE, b"\x1a" * 90, b"--a boundary of a web form--"], ids=len)
def test_junk_after_any_coding_is_no_audio(offer, subtype, junk):
    data = written("WAV", subtype, samples=X / 32768)
    assert np.array_equal(read_audio(offer(data + junk))[0][:, 0], soundfile.read(io.BytesIO(data))[0])


@pytest.mark.parametrize("subtype", ["PCM_U8", "ULAW", "ALAW", "PCM_16", "FLOAT"])
@pytest.mark.parametrize("kind", ["silence", "a loud tone", "noise", "a pause, then speech"])
def test_no_sound_that_a_recorder_never_declared_is_taken_for_junk(subtype, kind):
    samples = {
        "silence": np.zeros(9000),
        "a loud tone": np.r_[np.zeros(1000), 0.99 * np.sin(np.arange(8000))],
        "noise": np.random.default_rng(2).uniform(-1, 1, 9000),
        "a pause, then speech": np.r_[X[:1000], np.zeros(2**17), X] / 32768,
    }[kind]
    header = written("WAV", subtype, samples=samples[:1000])
    data = written("WAV", subtype, samples=samples)
    start = data.index(b"data") + 8
    assert np.array_equal(read_audio(header[:start] + data[start:])[0][:, 0], soundfile.read(io.BytesIO(data))[0])


def test_a_header_within_the_samples_of_a_sound_file_is_sound(offer):
    inner = riff(fmt(), DATA)
    assert len(read_audio(offer(riff(fmt(), chunk(b"data", PCM + inner))))[0]) == 8000 + len(inner) // 2


@given(st.integers(0, len(PCM)))
def test_a_recording_never_closed_is_whole_wherever_its_sizes_stop(size):
    loud = (X * 8).tobytes()  # so that many bytes look like the letters of a chunk's id
    size = min(size, len(loud) - 8)
    samples, source = read_audio(riff(fmt(), chunk(b"data", loud, size), size=36 + size))
    assert np.array_equal(samples[:, 0] * 32768, X * 8)
    assert source.warnings


@pytest.mark.parametrize(("size", "gigabytes"), [(UNKNOWN, 4), (0x80000000, 2)])
def test_a_pipe_is_read_past_the_size_that_stands_for_unknown(size, gigabytes):
    class Endless(io.RawIOBase):
        parts = iter([riff(fmt(), chunk(b"data", b"", size), size=size), *[b"\1\0" * 2**17] * (gigabytes * 2**12 + 1)])

        def read(self, _):
            return next(self.parts, b"")

    with open_source(Endless()) as source:
        assert sum(map(len, source.blocks)) == gigabytes * 2**29 + 2**17
    assert source.warnings == []


@needs_shared
def test_the_collection_of_real_files_gives_what_it_lists(offer):
    folder = SHARED / "wav-forms"
    for row in csv.DictReader((folder / "expected.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t"):
        data, stream = (folder / row["file"]).read_bytes(), io.BytesIO()
        try:
            report = streaming.encode_file(offer(data), stream)
        except DataError:
            assert "refuse" in row["outcome"], row
            continue
        assert row["outcome"] != "refuse", row
        assert row["outcome"] == "read-or-refuse" or bool(report.warnings) == (row["outcome"] == "read+warn"), row
        least, most = int(row["frames"].split("..")[0]), int(row["frames"].split("..")[-1])
        assert least <= report.samples <= most, row
        assert (report.samplerate, report.channels) == (int(row["samplerate"]), int(row["channels"])), row
        power = np.sum(read_audio(data)[0] ** 2) / max(1, least * report.channels)
        assert power == pytest.approx(10 ** (float(row["rms_dbfs"]) / 10), rel=0.02), row
