"""Which speaker each channel is for. Inside the package, channels are in WAV's order and have its mask."""

import struct
from typing import NamedTuple

# The speakers of a mask's bits, lowest first, under FFmpeg's names.
SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905


class Order(NamedTuple):
    """A format's fixed order for some number of channels."""

    mask: int
    places: list[int]  # where in that order each of WAV's channels stands


def order_of(speakers: str) -> Order | None:
    """The order in which these speakers are named, unless WAV lacks one or one is named twice."""
    names = speakers.split()
    if len(set(names) & set(SPEAKERS)) != len(names):
        return None
    bits = [SPEAKERS.index(name) for name in names]
    return Order(sum(1 << bit for bit in bits), sorted(range(len(bits)), key=bits.__getitem__))


def _by_channels(layouts: str) -> dict[int, Order]:
    return {len(order.places): order for layout in layouts.split(",") if (order := order_of(layout))}


VORBIS_ORDERS = _by_channels(  # Opus follows Vorbis.
    "FL FC FR, FL FR BL BR, FL FC FR BL BR, FL FC FR BL BR LFE, FL FC FR SL SR BC LFE, FL FC FR SL SR BL BR LFE"
)
ALAC_ORDERS = _by_channels(
    "FC FL FR, FC FL FR BC, FC FL FR BL BR, FC FL FR BL BR LFE, FC FL FR BL BR BC LFE, FC FLC FRC FL FR BL BR LFE"
)
# What a FLAC file means that does not state a mask. For one and two channels, every format means this.
USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}

_BACK_PAIR, _SIDE_PAIR = 0x30, 0x600
_APPLE_LABELS, _APPLE_MASK, _APPLE_DISCRETE, _APPLE_UNKNOWN = 0, 1, 147, 0xFFFF
# Those of Apple's layouts whose channels are in WAV's order.
_APPLE_MASKS = {
    **{108: 0x33, 113: 0x7, 115: 0x107, 117: 0x37, 121: 0x3F, 125: 0x13F, 126: 0xFF, 128: 0x63F},
    **{131: 0x103, 132: 0x33, 133: 0xB, 134: 0x10B, 135: 0x3B, 136: 0xF, 137: 0x10F},
    **dict.fromkeys((_APPLE_DISCRETE, _APPLE_UNKNOWN), 0),
}


def same_speakers(mask: int, other: int) -> bool:
    """Whether two masks are one layout. Programs disagree on whether a lone surround pair is behind or beside."""
    return mask == other or {mask & ~other, other & ~mask} == {_BACK_PAIR, _SIDE_PAIR}


def apple_mask(chunk: bytes) -> int | None:
    """The mask for a channel layout of CAF or AIFF; None if WAV cannot state it."""
    kind, _, mask, count = struct.unpack_from(">HHII", chunk.ljust(12, b"\xfe"))
    if kind == _APPLE_LABELS:
        labels = [int.from_bytes(chunk[start : start + 4], "big") for start in range(12, len(chunk), 20)][:count]
        in_order = labels == sorted(set(labels)) and all(1 <= label <= len(SPEAKERS) for label in labels)
        return sum(1 << label - 1 for label in labels) if in_order else None
    return int(mask) if kind == _APPLE_MASK else _APPLE_MASKS.get(kind)
