"""The metadata blocks with which a FLAC file starts, and its MD5 (RFC 9639). Numbers are big-endian, but in comments.

"fLaC" | blocks, each:  1 bit, set in the last | type, 7 bits | size u24 | data

STREAMINFO   least and most block size u16 | least and most frame size u24 | samplerate, 20 bits |
             channels - 1, 3 bits | bits - 1, 5 bits | samples, 36 bits, or 0 | MD5 of the PCM, or zeros
COMMENTS     the encoder's name | count u32 | texts "NAME=value"; a text has its size u32 before it
"""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples, Subtype

from .byte_reader import ByteReader
from .tags import INFO_IDS, Tags, dropped_names, info_chunk

MAGIC = b"fLaC"
STREAMINFO, PADDING, SEEKTABLE, COMMENTS = 0, 1, 3, 4
STREAMINFO_BYTES = 34
MASK_COMMENT = "waveformatextensible_channel_mask"
_BLOCK_NAMES = {2: "application data", 5: "cue sheet", 6: "picture"}
_MOST_BLOCKS = 2**12

MetadataBlock = tuple[int, bytes]  # type and data


class StreamInfo(NamedTuple):
    """The first block."""

    least_block: int
    most_block: int
    samplerate: int
    channels: int
    bits: int
    samples: int
    md5: bytes

    @classmethod
    def parse(cls, data: bytes) -> StreamInfo:
        """Read the block's data."""
        least, most, fields, md5 = struct.unpack(">HH6xQ16s", data)
        return cls(least, most, fields >> 44, (fields >> 41 & 7) + 1, (fields >> 36 & 31) + 1, fields % 2**36, md5)

    def pack(self) -> bytes:
        """The block's data."""
        fields = self.samplerate << 44 | self.channels - 1 << 41 | self.bits - 1 << 36 | self.samples % 2**36
        return struct.pack(">HH6xQ16s", self.least_block, self.most_block, fields, self.md5)


def subtype_for(bits: int) -> Subtype:
    """The sample format that holds integers of this depth."""
    return SUBTYPES[("PCM_U8", "PCM_16", "PCM_24", "PCM_32")[(bits - 1) // 8]]


def md5_bytes(samples: Samples, bits: int) -> bytes:
    """Samples as FLAC hashes them: at the low end of as few bytes as hold them, little-endian."""
    width = (bits + 7) // 8
    low = (samples >> 8 * samples.itemsize - bits).astype(f"<i{samples.itemsize}", copy=False)
    return (low if width == samples.itemsize else low.reshape(-1, 1).view("u1")[:, :width]).tobytes()


def pack_blocks(blocks: Sequence[MetadataBlock]) -> bytes:
    """The start of a file with these blocks."""
    heads = (kind | 0x80 * (number == len(blocks)) for number, (kind, _) in enumerate(blocks, 1))
    return MAGIC + b"".join(
        bytes([head]) + len(data).to_bytes(3, "big") + data for head, (_, data) in zip(heads, blocks, strict=True)
    )


def block_places(file: ByteReader, start: int) -> list[tuple[int, range]]:
    """The type of each block of the stream at `start`, and where its data stands. The frames follow the last."""
    places: list[tuple[int, range]] = []
    offset, last = start + len(MAGIC), False
    while not last:
        head = file.at(offset, 4)
        place = range(offset + 4, offset + 4 + int.from_bytes(head[1:], "big"))
        if len(head) < 4 or file.reach(place.stop) < place.stop:
            raise DataError("the FLAC file is truncated or damaged: it ends before any audio; get an intact copy")
        if head[0] == 0xFF and places:  # A frame: no block was marked as the last.
            break
        places.append((head[0] & 0x7F, place))
        offset, last = place.stop, head[0] >= 0x80
        if (places[0][0], len(places[0][1])) != (STREAMINFO, STREAMINFO_BYTES) or len(places) > _MOST_BLOCKS:
            raise DataError("the FLAC header is damaged; get an intact copy")
    return places


def _comments_in(data: bytes) -> Iterator[bytes]:
    """The texts of a block of comments."""
    offset = 8 + int.from_bytes(data[:4], "little")
    for _ in range(int.from_bytes(data[offset - 4 : offset], "little")):
        start, offset = offset + 4, offset + 4 + int.from_bytes(data[offset : offset + 4], "little")
        if offset > len(data):
            return
        yield data[start:offset]


def pack_comments(texts: Sequence[bytes]) -> bytes:
    """A block's data for these texts."""
    sized = [struct.pack("<I", len(text)) + text for text in (b"splinecodec", *texts)]
    return b"".join((sized[0], struct.pack("<I", len(texts)), *sized[1:]))


def tags_of(blocks: Sequence[MetadataBlock]) -> tuple[Tags, list[str]]:
    """What WAV can hold of these blocks, and the warning for the rest."""
    tags, unkept = Tags(), [_BLOCK_NAMES.get(kind, f"block {kind}") for kind, _ in blocks if kind != COMMENTS]
    texts: dict[str, str] = {}
    for text in (text for kind, data in blocks if kind == COMMENTS for text in _comments_in(data)):
        name, _, value = text.decode(errors="replace").partition("=")
        key = {"description": "comment", "encoder": "software"}.get(name.lower(), name.lower())
        if key == MASK_COMMENT:
            with contextlib.suppress(ValueError):
                tags.channel_mask = int(value, 16) % 2**32
        elif key in INFO_IDS and key not in texts and len(value) < 2**18:
            texts[key] = value
        else:
            unkept.append(name[:40])
    tags.before = info_chunk(texts)
    return tags, dropped_names(unkept)
