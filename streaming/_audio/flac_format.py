"""FLAC's metadata blocks and checksums (RFC 9639). Numbers are big-endian, but in comments.

"fLaC" | blocks, each:  1 bit, set in the last | type, 7 bits | size u24 | data  | frames

STREAMINFO   least and most block size u16 | least and most frame size u24 | samplerate, 20 bits |
             channels - 1, 3 bits | bits - 1, 5 bits | samples, 36 bits, or 0 | MD5 of the PCM, or zeros
COMMENTS     the encoder's name | count u32 | texts "NAME=value"; a text has its size u32 before it
"""

import contextlib
import hashlib
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples, Subtype

from .byte_reader import ByteReader
from .speakers import USUAL_MASKS
from .tags import MAX_TAG_BYTES, Tags, dropped_names, info_chunk

STREAMINFO, PADDING, SEEKTABLE, COMMENTS, FORBIDDEN = 0, 1, 3, 4, 127
STREAMINFO_BYTES, NO_MD5 = 34, bytes(16)
_MASK_COMMENT = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
_BLOCK_NAMES = {2: "application data", 5: "cue sheet", 6: "picture"}
_MOST_BLOCKS, _CRC_PERIOD = 2**12, 2**15 - 1

MetadataBlock = tuple[int, bytes]  # type and data


class StreamInfo(NamedTuple):
    """The first block."""

    samplerate: int
    channels: int
    bits: int
    samples: int = 0
    md5: bytes = NO_MD5

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read the block's data."""
        fields, md5 = struct.unpack(">10xQ16s", data)
        return cls(fields >> 44, (fields >> 41 & 7) + 1, (fields >> 36 & 31) + 1, fields % 2**36, md5)

    def pack(self, block_size: int = 0) -> bytes:
        """The block's data. Without a block size, it allows all that there are."""
        fields = self.samplerate << 44 | self.channels - 1 << 41 | self.bits - 1 << 36 | self.samples % 2**36
        return struct.pack(">HH6xQ16s", block_size or 16, block_size or 2**16 - 1, fields, self.md5)

    @property
    def subtype(self) -> Subtype:
        """The sample format that holds integers of this depth."""
        return SUBTYPES[("PCM_U8", "PCM_16", "PCM_24", "PCM_32")[(self.bits - 1) // 8]]


class Md5:
    """The checksum of a stream's samples. Its header speaks of all of them, or of as many as it states."""

    def __init__(self, info: StreamInfo) -> None:
        self._info, self._md5 = info, hashlib.md5(usedforsecurity=False)
        self.count, self._matches_stated = 0, False

    def add(self, block: Samples) -> Samples:
        """Take the next samples, and hand them on. They count at the low end of as few bytes as hold them."""
        bits, stated = self._info.bits, max(0, self._info.samples - self.count)
        size, width, unused = block.itemsize, (bits + 7) // 8, -bits % 8
        data = np.ascontiguousarray(block >> unused if unused else block, f"<i{size}").view(np.uint8)
        if width < size:
            data = np.stack([data[:, byte::size] for byte in range(size - width, size)], axis=2)
        for part in data[:stated], data[stated:]:
            self._md5.update(part.reshape(-1).data)
            self.count += len(part)
            self._matches_stated |= self.count == self._info.samples and self.digest() == self._info.md5
        return block

    def digest(self) -> bytes:
        """The checksum of all the samples so far."""
        return self._md5.digest()

    def check(self) -> None:
        """Refuse samples that are not the header's. Too few of them cannot be checked."""
        is_right = self._matches_stated or self._info.md5 in (NO_MD5, self.digest())
        if not is_right and self.count >= self._info.samples:
            raise DataError(
                "the FLAC file is damaged: its audio does not match the MD5 checksum in its header; get an intact "
                "copy, or convert it to WAV with ffmpeg if it sounds right"
            )


def crc16(data: bytes) -> int:
    """The checksum of a frame.

    Its polynomial is (x + 1)(x^15 + x + 1). The first factor leaves the parity. Modulo the second,
    x^(15 n) = x^n + 1 for each power of two n, which folds a long number to about half its length.
    """
    value = int.from_bytes(data, "big") << 16
    parity = value.bit_count() & 1
    while (length := value.bit_length()) > 15:
        power = 1 << ((length - 1) // 15).bit_length() - 1
        high = value >> 15 * power
        value ^= high << 15 * power ^ high << power ^ high
    return value ^ 0x8003 if value.bit_count() & 1 != parity else value


def are_whole_frames(file: ByteReader, start: int, stop: int) -> bool:
    """Whether these bytes are frames and zeros. Their CRC is 0 then, and bytes that are a period apart count alike."""
    folded = np.zeros(_CRC_PERIOD, np.uint8)
    for at in range(start, stop, _CRC_PERIOD):
        data = np.frombuffer(file.at(at, min(_CRC_PERIOD, stop - at)), np.uint8)
        folded[: len(data)] ^= data
    return not crc16(folded.tobytes())


def pack_blocks(blocks: Sequence[MetadataBlock]) -> bytes:
    """The start of a file with these blocks."""
    heads = [(number == len(blocks)) << 31 | kind << 24 | len(data) for number, (kind, data) in enumerate(blocks, 1)]
    return b"fLaC" + b"".join(struct.pack(">I", head) + data for head, (_, data) in zip(heads, blocks, strict=True))


def read_metadata(file: ByteReader, start: int) -> tuple[StreamInfo, list[MetadataBlock], list[str], int]:
    """The first block of the stream at `start`, the others to keep, what is not kept, and where its frames start."""
    places: list[tuple[int, int, int]] = []
    offset, last = start + 4, False
    while not last and not (places and file.at(offset, 1) == b"\xff"):  # A frame ends them, if no block says so.
        head, size = file.at(offset, 4), int.from_bytes(file.at(offset + 1, 3), "big")
        if file.reach(offset + 4 + size) < offset + 4 + size:
            raise DataError("the FLAC file is truncated or damaged: it ends before any audio; get an intact copy")
        places.append((head[0] & 0x7F, size, offset + 4))
        offset, last = offset + 4 + size, head[0] >= 0x80
        if places[0][:2] != (STREAMINFO, STREAMINFO_BYTES) or len(places) > _MOST_BLOCKS:
            raise DataError("the FLAC header is damaged; get an intact copy")
    blocks, room, omitted = [], MAX_TAG_BYTES, []
    for kind, size, at in sorted(places[1:], key=lambda place: place[1] > 2**20):  # A picture crowds no others out.
        if kind == SEEKTABLE or (kind == PADDING and file.at(at, size).count(0) == size):
            continue
        if kind in (STREAMINFO, PADDING, FORBIDDEN) or size > room:
            omitted.append("metadata past 16 MB" if size > room else "padding that is not blank, or an invalid block")
        else:
            blocks.append((kind, file.at(at, size)))
            room -= size
    return StreamInfo.parse(file.at(start + 8, STREAMINFO_BYTES)), blocks, omitted, offset


def _comments_in(data: bytes) -> Iterator[tuple[str, str]]:
    offset = 8 + int.from_bytes(data[:4], "little")
    for _ in range(int.from_bytes(data[offset - 4 : offset], "little")):
        start, offset = offset + 4, offset + 4 + int.from_bytes(data[offset : offset + 4], "little")
        if offset > len(data):
            return
        yield data[start:offset].decode(errors="replace").partition("=")[::2]


def mask_block(mask: int) -> MetadataBlock:
    """A block of comments that states a channel mask."""
    name, text = b"splinecodec", f"{_MASK_COMMENT}=0x{mask:04X}".encode()
    return COMMENTS, struct.pack("<I", len(name)) + name + struct.pack("<II", 1, len(text)) + text


def tags_of(info: StreamInfo, blocks: Sequence[MetadataBlock]) -> tuple[Tags, list[str]]:
    """What WAV can hold of these blocks, and the warning for the rest."""
    unkept = [_BLOCK_NAMES.get(kind, f"block {kind}") for kind, _ in blocks if kind != COMMENTS]
    texts = [text for kind, data in blocks if kind == COMMENTS for text in _comments_in(data)]
    mask = USUAL_MASKS[info.channels] if info.channels > 2 or info.bits % 8 else None
    with contextlib.suppress(ValueError, StopIteration):
        mask = next(int(value, 16) % 2**32 for name, value in texts if name.upper() == _MASK_COMMENT)
    chunks = info_chunk([text for text in texts if text[0].upper() != _MASK_COMMENT], unkept)
    return Tags(mask, chunks, valid_bits=info.bits if info.bits % 8 else None), dropped_names(unkept)
