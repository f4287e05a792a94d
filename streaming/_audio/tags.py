"""What a recording holds besides its samples, and the metadata records that carry it.

    "mask"   the WAV channel mask u32
    "riff"   a WAV chunk: its four-byte id, then its data

A chunk's record stands before the pages or after them, as the chunk stood around the audio.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, field

Chunk = tuple[bytes, bytes]  # id and data

MAX_TAG_BYTES = 2**24 - 16  # over all chunks, so that each fits in a record
MAX_CHUNKS = 1024
_INFO_IDS = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "date": b"ICRD",
    "comment": b"ICMT",
    "copyright": b"ICOP",
    "genre": b"IGNR",
    "software": b"ISFT",
    "tracknumber": b"ITRK",
}


@dataclass
class Tags:
    """The channel mask, and the chunks before and after the audio."""

    channel_mask: int | None = None
    before: list[Chunk] = field(default_factory=list)
    after: list[Chunk] = field(default_factory=list)
    dropped: list[bytes] = field(default_factory=list)  # the ids of chunks past the limits

    @property
    def names(self) -> tuple[str, ...]:
        """The ids of all chunks."""
        return tuple(chunk_name(name) for name, _ in self.before + self.after)

    def has_room(self, size: int) -> bool:
        """Whether one more chunk of this size stays within the limits."""
        chunks = self.before + self.after
        return len(chunks) < MAX_CHUNKS and size + sum(len(data) for _, data in chunks) <= MAX_TAG_BYTES

    def drop(self, name: bytes) -> None:
        """Note a chunk that cannot be kept."""
        if name not in self.dropped and len(self.dropped) < MAX_CHUNKS:
            self.dropped.append(name)

    def warnings(self) -> list[str]:
        """What was dropped, if anything."""
        if not self.dropped:
            return []
        names = ", ".join(map(chunk_name, self.dropped[:8]))
        return [f"metadata was dropped ({names}): at most {MAX_CHUNKS} chunks and 16 MB in all are kept"]

    def leading_records(self) -> list[tuple[bytes, bytes]]:
        """The name and data of each record that goes before the pages."""
        mask = [] if self.channel_mask is None else [(b"mask", struct.pack("<I", self.channel_mask))]
        return mask + [(b"riff", name + data) for name, data in self.before]

    def trailing_records(self) -> list[tuple[bytes, bytes]]:
        """The same for the records that go after the pages."""
        return [(b"riff", name + data) for name, data in self.after]

    def take_record(self, payload: bytes, after_audio: bool) -> None:
        """Take in a metadata record. One with an unknown name is skipped."""
        if payload[:4] == b"mask" and len(payload) == 8:
            self.channel_mask = int.from_bytes(payload[4:], "little")
        elif payload[:4] == b"riff" and len(payload) >= 8 and payload[4:8] not in STRUCTURE_IDS:
            if self.has_room(len(payload) - 8):
                (self.after if after_audio else self.before).append((payload[4:8], payload[8:]))
            else:
                self.drop(payload[4:8])


# Chunks that only lay a file out or restate its samples. A writer makes its own, or needs none.
STRUCTURE_IDS = frozenset({b"fmt ", b"data", b"fact", b"ds64", b"JUNK", b"junk", b"PAD ", b"FLLR", b"PEAK"})


def chunk_name(name: bytes) -> str:
    """A chunk's id as text."""
    return name.decode("ascii", "backslashreplace").strip()


def pack_chunk(name: bytes, data: bytes) -> bytes:
    """A RIFF chunk, padded to an even size."""
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def info_chunk(texts: dict[str, str]) -> tuple[list[Chunk], list[str]]:
    """A LIST chunk, if any, for tags under soundfile's names; and the names that it holds."""
    kept = [name for name in texts if name in _INFO_IDS]
    entries = b"".join(pack_chunk(_INFO_IDS[name], texts[name].encode(errors="replace") + b"\0") for name in kept)
    return [(b"LIST", b"INFO" + entries)] if kept else [], kept
