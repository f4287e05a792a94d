"""The four bytes with which each frame of MP3, or of MPEG layer I or II, starts.

11 ones | version, 2 bits | layer, 2 | no CRC, 1 | bit rate, 4 | samplerate, 2 |
padded, 1 | private, 1 | channel mode, 2 | 6 more bits
"""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from .window import Window

_LOW_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_KBPS = {  # by whether it is MPEG-1, and the layer
    (True, 1): tuple(range(0, 449, 32)),
    (True, 2): (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_RATES,
    (False, 3): _LOW_RATES,
}
_SURE_FRAMES = 6
_ADTS, _ADTS_BYTES = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]"), 7  # AAC's header, whose bits 30 to 42 are the frame's size


class Header(NamedTuple):
    """What a header says."""

    kind: tuple[int, int, int]  # layer, samplerate, channels
    size: int  # 0 in "free format", where only the next header shows it
    padding: int
    samples: int
    tag_offset: int  # of a length header within the frame


@functools.lru_cache(maxsize=512)
def header_of(head: bytes) -> Header | None:
    """These four bytes as a header, if they can be one."""
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    version, layer, rate, frequency = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3), head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer == 4 or rate == 15 or frequency == 3:
        return None
    is_first, channels = version == 3, 1 if head[3] >> 6 == 3 else 2
    samplerate = (44100, 48000, 32000)[frequency] >> (2, 0, 1, 0)[version]
    samples, slot = (384, 4) if layer == 1 else (1152 if is_first or layer == 2 else 576, 1)
    padding = slot * (head[2] >> 1 & 1)
    size = samples * 125 * _KBPS[is_first, layer][rate] // (slot * samplerate) * slot
    side_bytes = ((9, 17), (17, 32))[is_first][channels - 1]
    return Header((layer, samplerate, channels), size and size + padding, padding, samples, 4 + side_bytes)


def adts_size(head: bytes) -> int:
    """The size of the frame of AAC that starts here, or 0."""
    size = int.from_bytes(head[3:6], "big") >> 5 & 0x1FFF
    return size if _ADTS.match(head) and size > _ADTS_BYTES else 0


def mpeg_starts(file: Window, offset: int) -> bool:
    """Whether MP3 or AAC, which have no signature, start here, where these bytes might as well be other audio."""
    kinds = set[object]()
    for _ in range(_SURE_FRAMES):
        head = file.at(offset, _ADTS_BYTES)
        if (header := header_of(head[:4])) and header.size and header.kind[0] != 1:
            kinds.add(header.kind)
            offset += header.size
        elif size := adts_size(head):
            kinds.add(head[:3])
            offset += size
        else:
            return False
    return len(kinds) == 1
