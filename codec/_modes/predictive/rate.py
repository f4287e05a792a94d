"""From a rate to the size of a packet and back, for every mode that takes `kbps`."""

from __future__ import annotations

import math

from ..._errors import DataError, OptionError, real_number
from ..._samples import Shape

MIN_BITS_PER_SAMPLE, MIN_LISTENING_BITS, MAX_BITS_PER_SAMPLE = 1.5, 0.75, 10
MIN_CHANNEL_BYTES = 5  # in a packet; less would not hold a step and an envelope


def bytes_at_rate(kbps: object, shape: Shape, *, listening: bool = False) -> int:
    """The largest packets that stay within `kbps`, or an OptionError."""
    least, lowest = least_kbps(shape, listening), least_kbps(shape, listening=True)
    most = MAX_BITS_PER_SAMPLE * shape.samplerate * shape.channels / 1000
    audio = f"{shape.channels} channel(s) at {shape.samplerate} Hz in frames of {shape.frame_length} samples"
    if least > most:
        raise OptionError(f"no `kbps` can be met for {audio}; raise `frame_ms`")
    rate = real_number("kbps", kbps, -math.inf, math.inf)
    if not least * (1 - 1e-5) <= rate <= most * (1 + 1e-5):  # The limits as they are printed must pass.
        hint = f"; with `tune` set to listening it goes down to {lowest:g}" if rate < least > lowest else ""
        raise OptionError(f"`kbps` must be from {least:g} to {most:g} for {audio}, not {rate:g}{hint}")
    return math.floor(min(max(rate, least), most) / kbps_of(1, shape) + 1e-9)


def least_kbps(shape: Shape, listening: bool) -> float:
    """The lowest rate for this audio."""
    bits = MIN_LISTENING_BITS if listening else MIN_BITS_PER_SAMPLE
    return max(bits * shape.samplerate * shape.channels / 1000, kbps_of(MIN_CHANNEL_BYTES * shape.channels, shape))


def kbps_of(packet_bytes: int, shape: Shape) -> float:
    """The rate that packets of this size come to."""
    return 8 * packet_bytes * shape.samplerate / shape.frame_length / 1000


def most_rate_bytes(shape: Shape) -> int:
    """The largest packet at any rate."""
    return MAX_BITS_PER_SAMPLE * shape.frame_length * shape.channels // 8


def check_rate_bytes(packet_bytes: int, shape: Shape) -> None:
    """Refuse a header's packet size if it is past the format's limits."""
    if not MIN_CHANNEL_BYTES * shape.channels <= packet_bytes <= most_rate_bytes(shape):
        raise DataError(f"packets of {packet_bytes} bytes are past the format's limits")
