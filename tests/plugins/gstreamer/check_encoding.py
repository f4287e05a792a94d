"""splcenc under gst-launch-1.0, beside the Python package."""

import struct

import numpy as np
import pytest
from pipelines import FORMATS, assert_fails, launch, output_of, raw
from support import CLIP, ratio_db, speech, split_stream

import splinecodec
from splinecodec import Compandor

SAMPLES, RATE = speech("austen-short-16k")
WAV = f"filesrc location='{CLIP}' ! wavparse"


def source(samples, subtype, speakers=None):
    """The start of a pipeline, and its input. `speakers` is GStreamer's channel mask."""
    caps = f"audio/x-raw,layout=interleaved,format={FORMATS[subtype]},rate={RATE},channels={samples.shape[1]}"
    mask = "" if speakers is None else f",channel-mask=(bitmask){speakers:#x}"
    return f"fdsrc ! {caps}{mask} ! rawaudioparse use-sink-caps=true", raw(samples, subtype)


def masks(data):
    payloads = [bytes(record.payload) for record, _ in split_stream(data)[1]]
    return [struct.unpack("<I", payload[4:])[0] for payload in payloads if payload[:4] == b"mask"]


def channels_of(count):
    return np.stack([np.roll(SAMPLES, 50 * i)[:3000] for i in range(count)], axis=1) / 2**15


@pytest.mark.parametrize(
    ("properties", "options"),
    [
        ("", {}),
        (
            "bits=5 segments=4 method=formula frame-ms=10",
            {"bits": 5, "segments": 4, "method": "formula", "frame_ms": 10},
        ),
        ("bits=6 knots=0.6,1.5,3,7 overload=8", {"compandor": Compandor.from_knots([0.6, 1.5, 3, 7], 6, 8)}),
        ("kbps=32 effort=fast", {"kbps": 32, "effort": "fast"}),
        ("kbps=24 tune=listening", {"kbps": 24, "tune": "listening"}),
        ("sqnr-db=25 noise-floor-db=-70", {"sqnr_db": 25, "noise_floor_db": -70}),
        ("lossless=true", {"lossless": True}),
        ("lossless=true effort=fastest", {"lossless": True, "effort": "fastest"}),
    ],
)
def test_the_properties_give_the_bytes_of_pythons_options(properties, options):
    assert output_of(f"{WAV} ! splcenc {properties}") == splinecodec.encode(SAMPLES, RATE, **options)


@pytest.mark.parametrize("subtype", FORMATS)
def test_every_format_keeps_its_subtype_and_its_samples(subtype):
    steps = {"PCM_U8": 2**7, "PCM_16": 2**15, "PCM_24": 2**23, "FLOAT": 2**23}.get(subtype, 2**31)
    samples = np.round(channels_of(2) * 0.937 * steps) / steps
    start, data = source(samples, subtype)
    stream = output_of(f"{start} ! splcenc lossless=true", input=data)
    assert split_stream(stream)[0].shape.subtype.name == subtype
    assert np.array_equal(splinecodec.decode(stream, "float64")[0], samples)
    assert masks(stream) == []
    assert output_of("fdsrc ! splcdec", input=stream) == data


@pytest.mark.parametrize(("subtype", "scale"), [("FLOAT", 8), ("DOUBLE", 30000), ("PCM_32", 2**-16)])
def test_loud_floats_and_small_integers_keep_their_scale(subtype, scale):
    start, data = source(samples := channels_of(1) * scale, subtype)
    decoded = splinecodec.decode(output_of(f"{start} ! splcenc", input=data), "float64", always_2d=True)[0]
    assert ratio_db(samples, decoded) > 30


@pytest.mark.parametrize(
    ("speakers", "mask", "places_in_wav"),
    [
        (0xC0F, 0x60F, [0, 1, 2, 3, 4, 5]),
        (0xC, 0xC, [0, 1]),
        # Above, GStreamer has front left, right, centre and then top; WAV has top, front left, centre and right.
        (0xF001, 0x7801, [0, 4, 1, 3, 2]),
        (0, 0, [0, 1, 2]),
    ],
)
def test_the_speakers_are_kept_both_ways(speakers, mask, places_in_wav):
    samples = channels_of(len(places_in_wav))
    start, data = source(samples, "PCM_16", speakers)
    stream = output_of(f"{start} ! splcenc lossless=true", input=data)
    assert masks(stream) == [mask]
    assert np.array_equal(splinecodec.decode(stream, "float64")[0], samples[:, places_in_wav])
    assert output_of("fdsrc ! splcdec", input=stream) == data
    assert output_of("fdsrc ! splcdec ! splcenc lossless=true", input=stream) == stream


@pytest.mark.parametrize("count", [9, 64, 65, 1024])
def test_many_channels_pass_both_ways(count):
    samples = channels_of(count)[:400]
    stream = splinecodec.encode(samples, RATE, subtype="PCM_16", lossless=True, effort="fastest")
    again = output_of("fdsrc ! splcdec ! splcenc lossless=true effort=fastest", input=stream)
    assert np.array_equal(splinecodec.decode(again, "float64")[0], samples)


def test_six_channels_without_a_mask_can_be_mixed_for_two_speakers():
    stream = splinecodec.encode(channels_of(6), RATE, subtype="PCM_16")
    assert len(output_of("fdsrc ! splcdec ! audioconvert ! audio/x-raw,channels=2", input=stream)) == 3000 * 2 * 2


def test_no_samples_make_a_whole_stream():
    empty = splinecodec.encode(SAMPLES[:0], RATE)
    assert output_of("fdsrc ! splcdec ! splcenc", input=empty) == empty


@pytest.mark.parametrize(
    ("properties", "phrase"),
    [
        ("bits=13", "bits (Direct mode: bits a sample, 2 to 12"),
        ("effort=most", "fastest, fast, normal or best"),
        ("knots=1,x", "knots"),
        ("kbps=32 lossless=true", "kbps=32, lossless=true: the options do not go together"),
        ("bits=3 segments=16", "bits=3, segments=16: "),
        ("kbps=1", "16000 Hz, 1 channel(s), kbps=1: this audio cannot be coded at that kbps"),
    ],
)
def test_a_wrong_property_is_an_error_on_the_bus(properties, phrase):
    assert_fails(f"{WAV} ! splcenc {properties} ! fakesink", phrase)


def test_a_sample_that_cannot_be_coded_leaves_no_whole_stream():
    start, data = source(np.append(SAMPLES / 2**15, np.nan)[:, None], "FLOAT")
    result = launch(f"{start} ! splcenc ! fdsink", input=data)
    assert b"a sample is NaN" in result.stderr
    with pytest.raises(splinecodec.DataError):
        splinecodec.decode(result.stdout)


def test_a_change_of_format_is_an_error():
    tones = " ".join(f"audiotestsrc num-buffers=3 ! audio/x-raw,rate={rate} ! both." for rate in (8000, 16000))
    assert_fails(f"concat name=both ! splcenc ! fakesink {tones}", "changes its format")
