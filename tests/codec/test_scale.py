"""Samples keep their scale and depth, or are refused by name."""

import numpy as np
import pytest
from support import each_mode, ratio_db, speech

import splinecodec
from splinecodec import DataError, Decoder, Encoder, PacketDecoder, PacketEncoder

X, RATE = speech("austen-short-16k")
FLOATS = X / np.abs(X).max()
UNUSUAL = {
    "twice full scale": 2 * FLOATS,
    "floats at the scale of int16": X.astype("float32"),
    "faint floats": (1e-5 * FLOATS).astype("float32"),
    "floats of a few steps": 1e-3 * FLOATS,
    "a faint tone": 1e-5 * np.sin(0.2 * np.arange(RATE)),
    "16-bit values in int32": X.astype("int32"),
    "24-bit values in int32": X.astype("int32") * 255,
}


def frames_of(samples):
    return samples[: len(samples) // 320 * 320].reshape(-1, 320)


@each_mode
@pytest.mark.parametrize("samples", UNUSUAL.values(), ids=UNUSUAL)
def test_the_stream_encoder_follows_its_first_samples_as_encode_does(samples, options):
    encoder, samples = Encoder(RATE, **options), samples[:RATE]
    parts = [encoder.encode(chunk) for chunk in ([], *np.array_split(samples, 3))]
    assert b"".join(parts) + encoder.finish() == splinecodec.encode(samples, RATE, **options)


def test_a_stream_without_samples_follows_its_empty_array():
    encoder, nothing = Encoder(RATE), np.zeros(0, "int32")
    assert encoder.encode(nothing) + encoder.finish() == splinecodec.encode(nothing, RATE)


def test_later_samples_that_the_first_ones_format_would_clip_are_refused_and_the_stream_goes_on():
    encoder = Encoder(RATE)
    data = encoder.encode(X)
    with pytest.raises(DataError, match=r"clipped.*`subtype` to DOUBLE"):
        encoder.encode(4 * FLOATS)
    assert data + encoder.finish() == splinecodec.encode(X, RATE)


@pytest.mark.parametrize("samples", UNUSUAL.values(), ids=UNUSUAL)
def test_packets_refuse_what_16_bits_would_ruin_and_keep_it_under_the_subtype_that_they_name(samples):
    with pytest.raises(DataError, match="`subtype` to ") as caught:
        PacketEncoder(RATE).feed(samples)
    sender = PacketEncoder(RATE, subtype=str(caught.value).split("`subtype` to ")[1].split()[0])
    heard = np.concatenate(list(map(PacketDecoder(sender.header, samples.dtype).decode, sender.feed(samples))))
    assert ratio_db(samples[: len(heard)], heard) > 30
    assert PacketEncoder(RATE, subtype="PCM_16").feed(samples)


@pytest.mark.parametrize("name", ["twice full scale", "faint floats", "16-bit values in int32"])
def test_packets_refuse_such_samples_frame_by_frame_too(name):
    with pytest.raises(DataError, match="subtype"):
        list(map(PacketEncoder(RATE).encode, frames_of(UNUSUAL[name])))


@pytest.mark.parametrize("room", [0, 1e-7, 1e-5, 1e-4])
def test_a_microphone_in_a_quiet_room_that_overshoots_and_fades_is_never_refused(room):
    noise = np.random.default_rng(0).normal(0, room, 2 * RATE)
    fade = FLOATS * np.exp(-np.arange(len(X)) / 500)
    frames = frames_of(np.concatenate([noise, 1.3 * FLOATS, fade, 1e-6 * FLOATS]).astype("float32"))
    assert len(list(map(PacketEncoder(RATE).encode, frames))) == len(frames)


def test_quiet_16_bit_audio_as_floats_loses_nothing_and_is_taken():
    quiet = X // 500
    assert PacketEncoder(RATE).feed(quiet / 32768) == PacketEncoder(RATE).feed(quiet)


@pytest.mark.parametrize(
    ("subtype", "dtype"),
    {"PCM_U8": "f4", "PCM_16": "f4", "PCM_24": "f4", "FLOAT": "f4", "PCM_32": "f8", "DOUBLE": "f8"}.items(),
)
def test_decoders_give_the_narrowest_floats_that_are_exact(subtype, dtype):
    data, sender = splinecodec.encode(FLOATS, RATE, subtype=subtype), PacketEncoder(RATE, subtype=subtype)
    whole, decoder = splinecodec.decode(data)[0], Decoder()
    parts = np.concatenate([decoder.decode(data[:5]), decoder.decode(data[5:]), decoder.finish()])
    assert whole.dtype == parts.dtype == PacketDecoder(sender.header).decode(None).dtype == dtype
    assert np.array_equal(whole, splinecodec.decode(data, "float64")[0])
