"""A second run over a folder skips an output only if it holds this source's audio under these options."""

import io
import os

import frozen
import numpy as np
import pytest
import soundfile
from support import MODES, each_mode, speech
from wavs import chunk, fmt, riff

import splinecodec
from splinecodec import streaming
from splinecodec._format import PageEncoder
from splinecodec._metrics import Meter
from splinecodec._options import make_header
from splinecodec.streaming._files.stream_writer import StreamWriter

X = speech()[0][16000:56000]


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("in")
    os.mkdir("out")


def put(name, data):
    """Write a file that looks older than any output."""
    with open(name, "wb") as file:
        file.write(data)
    os.utime(name, (1e9, 1e9))


def wav(samples, rate=16000):
    return riff(fmt(rate=rate, channels=samples.reshape(len(samples), -1).shape[1]), chunk(b"data", samples.tobytes()))


def stream_with(header, samples):
    writer = StreamWriter(header, file := io.BytesIO(), Meter(16000, header.shape.subtype))
    writer.write(samples)
    writer.finish([])
    return file.getvalue()


def outcome(convert, output, **options):
    """The status and the message of the only file, whose output must be left alone."""
    with open(output, "rb") as file:
        before = file.read()
    (result,) = convert("in", "out", **options).files
    with open(output, "rb") as file:
        assert file.read() == before
    return result.status, result.message


def encoded_again(**options):
    return outcome(streaming.encode_folder, "out/a.splc", **options)


def with_a_click(samples):
    changed = samples.copy()
    changed[33333] += 3000
    return changed


@each_mode
def test_the_same_audio_is_skipped_whatever_the_times_say(options):
    put("in/a.wav", wav(X))
    streaming.encode_folder("in", "out", **options)
    os.utime("out/a.splc", (0, 0))
    assert encoded_again(**options) == ("skipped", None)


@each_mode
@pytest.mark.parametrize(
    ("source", "phrase"),
    [
        (wav(X[::-1]), "other audio"),
        (wav(with_a_click(X)), "from 2.08 s on"),
        (wav(X // 4 * 3), "other audio"),
        (wav(X[:32000]), "goes on past 2.00 s"),
        (wav(np.concatenate([X, 0 * X])), "ends at 2.50 s"),
        (wav(X, 8000), "at 16000 Hz, not"),
        (wav(X.reshape(-1, 2)), "not 2 channel(s)"),
    ],
    ids=["reversed", "click", "quieter", "shorter", "longer", "rate", "channels"],
)
def test_a_replaced_source_is_noticed(options, source, phrase):
    put("out/a.splc", splinecodec.encode(X, 16000, **options))
    put("in/a.wav", source)
    status, message = encoded_again(**options)
    assert status == "differs"
    assert (phrase if "lossless" in options or "not" in phrase else "other audio") in message
    assert "a.splc: it" in message


@each_mode
def test_a_cut_or_damaged_output_is_noticed(options):
    put("in/a.wav", wav(X))
    data = splinecodec.encode(X, 16000, **options)
    for bad in b"", data[:-1], data[:9000] + bytes(9) + data[9009:], data + data:
        put("out/a.splc", bad)
        assert encoded_again(**options)[0] == "differs"


@pytest.mark.parametrize("old", [*MODES.values(), {"method": "formula"}, {"frame_ms": 10}, {"effort": "best"}], ids=str)
def test_other_options_are_noticed(old):
    put("in/a.wav", wav(X))
    put("out/a.splc", splinecodec.encode(X, 16000, **old))
    for new in MODES.values():
        status, message = encoded_again(**new)
        assert status == "skipped" if new == old else "other options" in message


@pytest.mark.parametrize("layout", [{"samplerate": 8000}, {"channels": 2}, {"subtype": "ULAW"}, {"subtype": "PCM_32"}])
def test_another_raw_layout_is_noticed(layout):
    put("in/a.raw", X.tobytes())
    options = {"raw": True, "samplerate": 16000, "lossless": True}
    streaming.encode_folder("in", "out", **options)
    assert [encoded_again(**options | change)[0] for change in ({}, layout)] == ["skipped", "differs"]


@pytest.mark.parametrize("options", [{"lossless": True}, {"kbps": 64}, {"sqnr_db": 30}], ids=str)
def test_a_stream_in_another_mode_of_the_same_options_counts(options):
    stereo = np.stack([X, X // 2], axis=1)
    put("out/a.splc", stream_with(make_header(16000, 2, options, packets=True), stereo))
    put("in/a.wav", wav(stereo))
    assert encoded_again(**options) == ("skipped", None)
    put("in/a.wav", wav(stereo[:, ::-1]))
    assert encoded_again(**options)[0] == "differs"


@pytest.mark.parametrize("options", [{"kbps": 24}, {"sqnr_db": 20}], ids=str)
def test_a_change_that_is_smaller_than_the_coding_error_is_noticed(options):
    put("out/a.splc", splinecodec.encode(X[:8000], 16000, **options))
    put("in/a.wav", wav(np.round(X[:8000] * 0.99).astype(np.int16)))
    assert encoded_again(**options)[0] == "differs"


def test_a_lossy_stream_without_a_hash_of_its_source_is_never_taken_on_trust():
    stream = (frozen.FOLDER / "direct.splc").read_bytes()
    put("out/a.splc", stream)
    streaming.decode_file(stream, "in/a.wav")
    status, message = encoded_again()
    assert (status, "cannot be checked" in message) == ("differs", True)


@pytest.mark.parametrize("options", [{"subtype": "PCM_U8"}, {"subtype": "FLOAT", "kbps": 32}], ids=str)
def test_a_second_run_does_not_encode_again(options, monkeypatch):
    put("in/a.wav", wav(X))
    streaming.encode_folder("in", "out", **options)
    monkeypatch.delattr(PageEncoder, "push")
    assert encoded_again(**options) == ("skipped", None)


def test_a_source_that_has_become_unreadable_is_blamed_and_not_its_output():
    put("out/a.splc", splinecodec.encode(X, 16000))
    put("in/a.wav", b"text")
    status, message = encoded_again()
    assert (status, "a.wav" in message, "a.splc" in message) == ("failed", True, False)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.wav", {}),
        ("a.flac", {"format": "flac"}),
        ("a.raw", {"raw": True}),
        ("a.raw", {"raw": True, "subtype": "ALAW"}),
    ],
)
def test_a_decoded_file_is_checked_too(name, options):
    def again(**change):
        return outcome(streaming.decode_folder, f"out/{name}", **options | change)[0]

    put("in/a.splc", splinecodec.encode(X, 16000, lossless=True))
    streaming.decode_folder("in", "out", duration=1, **options)
    assert (again(duration=1), again(start=1, duration=1), again()) == ("skipped", "differs", "differs")
    streaming.decode_folder("in", "out", force=True, **options)
    assert (again(), again(duration=1)) == ("skipped", "differs")
    put("in/a.splc", splinecodec.encode(with_a_click(X), 16000, lossless=True))
    assert again() == "differs"
    put("in/a.splc", splinecodec.encode(X, 16000, lossless=True)[:-1])
    assert again() == "failed"
    put("in/a.splc", splinecodec.encode(X, 16000, lossless=True))
    os.truncate(f"out/{name}", os.path.getsize(f"out/{name}") - 200)
    assert again() == "differs"


def test_a_wav_from_another_writer_counts_if_it_has_the_samples_and_their_format():
    put("in/a.splc", splinecodec.encode(X, 16000, lossless=True))
    for subtype, status in ("PCM_16", "skipped"), ("PCM_24", "differs"):
        soundfile.write("out/a.wav", X, 16000, subtype, format="WAVEX")
        assert outcome(streaming.decode_folder, "out/a.wav")[0] == status


@pytest.mark.parametrize(("old", "new"), [(0.0, -0.0), (np.nan, -np.nan)])
def test_floats_are_compared_bit_for_bit(old, new):
    def source(value):
        samples = np.append(X[:999] / 30001, value).astype("<f4")
        put("in/a.wav", riff(fmt(3, width=4), chunk(b"data", samples.tobytes())))
        return samples

    put("out/a.splc", splinecodec.encode(source(old), 16000, lossless=True))
    for value, status in (old, "skipped"), (new, "differs"):
        source(value)
        assert encoded_again(lossless=True)[0] == status
        assert streaming.verify("out/a.splc", against="in/a.wav", audio_only=True).ok == (status == "skipped")
