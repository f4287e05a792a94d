"""Recognises MP3 and AAC, which have no signature, by a few frames in a row.

MPEG audio   11 ones | version, 2 bits | layer, 2 | no CRC, 1 | bit rate, 4 | samplerate, 2 | padded, 1 | 9 more bits
AAC (ADTS)   12 ones | 18 bits | the frame's size, 13 bits | 13 more bits
"""

from __future__ import annotations

import functools
import re

from .byte_reader import ByteReader
from .signatures import AAC, MP3

FRAME_SYNC = rb"\xff(?=[\xe2-\xff][^\xff])"
FREE_FORMAT = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\0-\x0b]")  # MP3 whose frames do not state their size
_LOW_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_KBPS = {  # by whether it is MPEG-1, and the layer
    (True, 1): tuple(range(0, 449, 32)),
    (True, 2): (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_RATES,
    (False, 3): _LOW_RATES,
}
_ADTS, _ADTS_BYTES = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]"), 7


@functools.lru_cache(maxsize=512)
def mp3_frame_size(head: bytes) -> int:
    """The size of the frame of MP3, or of layer I or II, that starts with these three bytes; else 0."""
    if len(head) < 3 or head[0] != 0xFF or head[1] < 0xE0:
        return 0
    version, layer, rate, frequency = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3), head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer == 4 or rate in (0, 15) or frequency == 3:
        return 0
    samplerate = (44100, 48000, 32000)[frequency] >> (2, 0, 1, 0)[version]
    samples, slot = (384, 4) if layer == 1 else (1152 if version == 3 or layer == 2 else 576, 1)
    return (samples * 125 * _KBPS[version == 3, layer][rate] // (slot * samplerate) + (head[2] >> 1 & 1)) * slot


def mpeg_starts(file: ByteReader, offset: int, frames: int = 6, stop: int | None = None) -> str | None:
    """MP3 or AAC, if so many frames of one kind start here, or at least two and all up to `stop`.

    Without a `stop`, the bytes might as well be PCM. Quiet PCM often passes for layer I, so that does not count.
    """
    name, kinds = None, set()
    for count in range(frames):
        if count > 1 and stop is not None and offset >= stop:
            break
        head = file.at(offset, _ADTS_BYTES)
        if (size := mp3_frame_size(head[:3])) and (stop is not None or head[1] & 6 != 6):
            name = MP3
            kinds.add((head[1] | 1, head[2] & 0x0C))
        elif _ADTS.match(head) and (size := int.from_bytes(head[3:6], "big") >> 5 & 0x1FFF) > _ADTS_BYTES:
            name = AAC
            kinds.add((head[1], head[2]))
        else:
            return None
        offset += size
    return name if len(kinds) == 1 else None
