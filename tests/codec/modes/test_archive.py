"""Lossless streams: every sample comes back bit for bit, on every path, and damaged pages are refused."""

import os
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import arbitrary_audio, efforts, frame_durations, in_subtype, samplerates, subtypes
from sources import AFTER_GAIN, ROUNDINGS, as_16_bit, odd_floats, through_g711
from support import round_trip, speech, split_stream

import splinecodec
from splinecodec import DataError, _backend

ORDINARY, VERBATIM, G711, GAIN, GAIN_OF_G711, SPLIT = 0, *range(0xF0, 0xF5)
VOICE = speech()[0][16000:]


def payloads(stream):
    return [bytes(record.payload) for record, _ in split_stream(stream)[1] if record.samples]


def kinds(stream):
    return {payload[0] if payload[0] >= VERBATIM else ORDINARY for payload in payloads(stream)}


def on_path(path):
    return mock.patch.dict(os.environ, SPLINECODEC_CORE=path)


@st.composite
def any_source(draw, longest):
    """Samples and their subtype: hard signals, perhaps on a grid, perhaps with odd values strewn in."""
    audio, subtype = draw(arbitrary_audio(longest)), draw(subtypes)
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    if draw(st.booleans()):
        x = in_subtype(audio / draw(st.sampled_from([1, 30, 1000])), "PCM_16")
        x = through_g711(x, law).reshape(x.shape) if (law := draw(st.sampled_from([None, "ULAW", "ALAW"]))) else x
        audio = x / 32768 * draw(st.sampled_from([1, 1, -0.7, 3.3, random.uniform(0.1, 9, x.shape[1])]))
    if subtype == "DOUBLE":
        audio = audio * draw(st.sampled_from([1, 1, 2.0**15, 1e-30, 1e30, 1e-310, 1e305]))
    x = in_subtype(audio, subtype)
    odd = odd_floats(x.dtype) if x.dtype.kind == "f" else in_subtype(random.uniform(-1, 1, 9), subtype)
    for _ in range(draw(st.sampled_from([0, 0, 1, 9]))):
        start = random.integers(len(x))
        x[start : start + random.choice([1, 1, 40]), random.integers(x.shape[1])] = random.choice(odd, 1)
    return x, subtype


@settings(max_examples=200)
@given(any_source(2500), samplerates, frame_durations, efforts)
def test_any_samples_come_back_bit_for_bit(source, samplerate, frame_ms, effort):
    x, subtype = source
    y = round_trip(x, samplerate, lossless=True, subtype=subtype, frame_ms=frame_ms, effort=effort)
    assert y.tobytes() == x.tobytes()


@settings(max_examples=60)
@given(any_source(500), frame_durations)
def test_every_path_reads_and_writes_the_same(source, frame_ms):
    (x, subtype), streams = source, set()
    for path in reversed(_backend.AVAILABLE):
        with on_path(path):
            if path != "python":
                streams.add(splinecodec.encode(x, 8000, lossless=True, subtype=subtype, frame_ms=frame_ms))
            (stream,) = streams
            assert splinecodec.decode(stream, x.dtype)[0].tobytes() == x.tobytes()


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_each_odd_float_comes_back_alone_and_in_a_run(core, dtype):
    for value in odd_floats(dtype)[:, None]:
        for x in value, value.repeat(50):
            with on_path(_backend.AVAILABLE[-1]):
                stream = splinecodec.encode(x, 8000, lossless=True)
            assert splinecodec.decode(stream, dtype)[0].tobytes() == x.tobytes()


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_random_bits_grow_by_the_container_alone(subtype):
    width = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "DOUBLE": 8}.get(subtype, 4)
    pcm = np.random.default_rng(0).bytes(16000 * width)
    encoder = splinecodec.Encoder(8000, lossless=True, subtype=subtype)
    stream = encoder.encode(pcm) + encoder.finish()
    assert len(stream) < len(pcm) + 130
    assert payloads(stream)[0] == bytes([VERBATIM]) + pcm[: 8000 * width]


def test_the_largest_pages_fit_their_records():
    noise = np.random.default_rng(0).integers(0, 2**64, (1024, 1024), np.uint64).view(np.float64)
    wide = as_16_bit(np.rint(np.resize(VOICE, 2**20).reshape(1024, 1024).T * 2.3))
    long = np.resize(VOICE, 768_000).astype(np.float32) / 32768 * np.float32(0.7)
    for x, samplerate, kind in (noise, 1024, VERBATIM), (wide, 1024, GAIN), (long, 768_000, GAIN):
        stream = splinecodec.encode(x, samplerate, lossless=True, effort="fast", frame_ms=125)
        assert (len(payloads(stream)), kinds(stream)) == (1, {kind})
        assert splinecodec.decode(stream, x.dtype)[0].tobytes() == x.tobytes()


def test_a_page_does_not_depend_on_the_pages_before():
    x = VOICE[:4000]
    pages = [
        x / 32768,
        AFTER_GAIN["doubles"](x, 0.7),
        through_g711(x, "ALAW") / 32768,
        np.sin(x / 9000),
        ROUNDINGS["down"](x * 1.7) / 32768,
    ]
    alone = [payloads(splinecodec.encode(page, 4000, lossless=True))[0] for page in pages]
    stream = splinecodec.encode(np.concatenate(pages + pages[::-1]), 4000, lossless=True)
    assert payloads(stream) == alone + alone[::-1]
    assert np.array_equal(splinecodec.decode(stream, "float64")[0], np.concatenate(pages + pages[::-1]))


def test_packets_keep_their_mode_and_their_limits():
    sender = splinecodec.PacketEncoder(8000, lossless=True, subtype="FLOAT")
    assert (sender.header[17], splinecodec.encode(VOICE[:9], 8000, lossless=True)[17]) == (2, 3)
    with pytest.raises(DataError, match="no 24-bit value"):
        sender.encode(np.full(160, 0.1, np.float32))


@pytest.mark.parametrize(
    ("samples", "subtype"),
    [
        (np.array([0.1]), "FLOAT"),
        (np.array([2**31 - 1], np.int32), "FLOAT"),
        (np.array([np.nan], np.float32), "PCM_32"),
        (np.array([1.0]), "PCM_32"),
        (np.array([1], np.int32), "PCM_24"),
        (np.array([1], np.int16), "PCM_U8"),
    ],
)
def test_a_value_that_the_subtype_cannot_hold_is_refused(samples, subtype):
    with pytest.raises(DataError, match="wider `subtype`"):
        splinecodec.encode(samples, 8000, lossless=True, subtype=subtype)


def small_pages():
    x = np.column_stack([VOICE[:120], VOICE[2:122], VOICE[:120]])
    call = through_g711(x, "ULAW")
    floats = np.sin(x / 9000) * np.logspace(0, -30, 120)[:, None]
    floats[:18, 1] = odd_floats("float64")
    return {
        ORDINARY: x,
        VERBATIM: VOICE[:1],
        G711: call,
        GAIN: (x // 16).astype(np.float32) * np.float32(0.9) * np.float32(0.77),
        GAIN_OF_G711: call / 32767,
        SPLIT: floats,
    }


@pytest.mark.parametrize(("kind", "x"), small_pages().items(), ids=map(hex, small_pages()))
def test_every_path_gives_a_damaged_page_the_same_verdict(kind, x):
    stream = splinecodec.encode(x, 8000, lossless=True)
    assert kinds(stream) == {kind}
    header, (payload,), random = split_stream(stream)[0], payloads(stream), np.random.default_rng(kind)
    side = 4 + int.from_bytes(payload[1:4], "little") if kind in (GAIN, SPLIT) else 0
    damaged = [payload[:1], payload[:-1], b"\xf5" + payload[1:], *(bytes([k]) + payload[1:] for k in (G711, SPLIT))]
    for place in random.choice([*range(side, side + 6), *range(-12, 0)], 30) % len(payload):
        damaged.append(payload[:place] + random.bytes(1) + payload[place + 1 :])

    def verdict(data, path):
        out = np.empty((len(x), header.shape.channels), x.dtype)
        try:
            with on_path(path):
                header.mode.decoder(header.shape).decode_page(data, out)
        except DataError:
            return None
        return out.tobytes()

    verdicts = [{verdict(data, path) for path in _backend.AVAILABLE} for data in damaged]
    assert verdicts[:3] == [{None}] * 3
    assert [len(found) for found in verdicts] == [1] * len(damaged)


def test_the_analysis_gets_a_residual_from_any_kind_of_page():
    powers = []
    for x in VOICE[:8000] / 32768, VOICE[:8000] / 32767:
        stream = splinecodec.encode(x, 16000, lossless=True)
        header = split_stream(stream)[0]
        powers.append(np.mean(header.mode.residual(header.shape, payloads(stream)[0], len(x)) ** 2))
    assert powers[1] == pytest.approx(powers[0], rel=0.3)
    assert powers[0] < np.mean(x**2) / 10


def test_a_last_bit_that_only_a_loud_negative_double_has_is_kept():
    x = np.resize([-0.75, 0.5, 2.0**-52, -0.5 - 2.0**-53, 0.25], 400)
    assert round_trip(x, 8000, lossless=True).tobytes() == x.tobytes()
