"""What a recording holds besides its samples, and the metadata records that carry it.

    "mask"   the WAV channel mask u32
    "riff"   a WAV chunk: its four-byte id, then its data
    "wave"   the valid bits u8, or 0 if all are | 1 if the channels are ambisonic B-format, else 0, u8
    "orig"   pieces of the original file (pieces.py), which may stand for any of these

A chunk's record stands before the pages or after them, as the chunk stood around the audio.
"""

import contextlib
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field

from splinecodec import DataError

from .._io import printable
from .pieces import ORIGINAL, Piece, pieces_of

TagChunk = tuple[bytes, bytes]  # id and data

MAX_TAG_BYTES = 2**24 - 16  # over all chunks, so that each fits in a record
MAX_CHUNKS = 1024
# Chunks that only lay a file out or restate its samples. A writer makes its own, or needs none.
STRUCTURE_IDS = frozenset({b"fmt ", b"data", b"fact", b"ds64", b"JUNK", b"junk", b"PAD ", b"FLLR", b"PEAK"})
_MOST_NAMES_SHOWN, _MOST_TEXT = 8, 2**18
_INFO_NAMES = {  # what other formats call the entries of a LIST chunk
    b"INAM": ("title",),
    b"IART": ("artist", "author"),
    b"IPRD": ("album",),
    b"ICRD": ("date", "year"),
    b"ICMT": ("comment", "comments", "description"),
    b"ICOP": ("copyright",),
    b"IGNR": ("genre",),
    b"ISFT": ("software", "encoder"),
    b"ITRK": ("tracknumber", "track", "track number"),
}


class Dropped(str):
    """A warning of metadata that a plain decode will lack, but that a restored file will have."""


@dataclass
class Tags:
    """The speakers, the valid bits, and the chunks before and after the audio."""

    channel_mask: int | None = None
    before: list[TagChunk] = field(default_factory=list)
    after: list[TagChunk] = field(default_factory=list)
    valid_bits: int | None = None  # if they are fewer than the sample format's
    ambisonic: bool = False
    # Of a stream that can be restored: its TRAILER piece, and whether the samples stand in the original as PCM.
    trailer: bytes | None = None
    is_uncompressed: bool = False
    _dropped: list[bytes] = field(default_factory=list, repr=False)  # the ids of the first chunks past the limits
    _chunk_bytes: int = field(default=0, repr=False, compare=False)  # of those that came through `add`

    @property
    def names(self) -> tuple[str, ...]:
        """The ids of all chunks."""
        return tuple(chunk_name(name) for name, _ in self.before + self.after)

    def without_chunks(self) -> "Tags":
        """What still holds for an excerpt."""
        return Tags(self.channel_mask, valid_bits=self.valid_bits, ambisonic=self.ambisonic)

    def admits(self, name: bytes, size: int) -> bool:
        """Whether one more chunk stays within the limits. If not, it is noted as dropped."""
        has_room = len(self.before) + len(self.after) < MAX_CHUNKS and size + self._chunk_bytes <= MAX_TAG_BYTES
        if not has_room and name not in self._dropped and len(self._dropped) < _MOST_NAMES_SHOWN:
            self._dropped.append(name)
        return has_room

    def add(self, name: bytes, data: bytes, after_audio: bool) -> None:
        """Keep a chunk that is admitted."""
        (self.after if after_audio else self.before).append((name, data))
        self._chunk_bytes += len(data)

    def warnings(self) -> list[str]:
        """What was dropped, if anything."""
        return dropped_names(map(chunk_name, self._dropped), f"at most {MAX_CHUNKS} chunks and 16 MB in all are kept")

    def layout_records(self, lossless: bool) -> list[tuple[bytes, bytes]]:
        """The records for the speakers, and for the valid bits, to which only lossless coding keeps."""
        records = [] if self.channel_mask is None else [(b"mask", struct.pack("<I", self.channel_mask))]
        wave = bytes([self.valid_bits or 0 if lossless else 0, self.ambisonic])
        return [*records, (b"wave", wave)] if any(wave) else records

    def leading_records(self, lossless: bool = False) -> list[tuple[bytes, bytes]]:
        """The name and data of each record that goes before the pages."""
        return self.layout_records(lossless) + [(b"riff", name + data) for name, data in self.before]

    def trailing_records(self) -> list[tuple[bytes, bytes]]:
        """The same for the records that go after the pages."""
        return [(b"riff", name + data) for name, data in self.after]

    def take_record(self, payload: bytes, after_audio: bool) -> None:
        """Take in a metadata record. One with an unknown name is skipped."""
        if payload[:4] == b"mask" and len(payload) == 8:
            self.channel_mask = int.from_bytes(payload[4:], "little")
        elif payload[:4] == b"wave" and len(payload) >= 6:
            self.valid_bits, self.ambisonic = payload[4] or None, bool(payload[5] & 1)
        elif payload[:4] == b"riff" and len(payload) >= 8 and payload[4:8] not in STRUCTURE_IDS:
            if self.admits(payload[4:8], len(payload) - 8):
                self.add(payload[4:8], payload[8:], after_audio)
        elif payload[:4] == ORIGINAL:
            with contextlib.suppress(DataError):  # The audio is sound without it, and restoring will refuse it.
                for kind, data in pieces_of(payload[4:]):
                    if kind in (Piece.CHUNK, Piece.TAG) or (kind == Piece.RECORD and data[:4] != ORIGINAL):
                        self.take_record(data if kind == Piece.RECORD else b"riff" + data, after_audio)
                    elif kind in (Piece.AUDIO, Piece.FLAC):
                        self.is_uncompressed = kind == Piece.AUDIO
                    elif kind == Piece.TRAILER:
                        self.trailer = data


def chunk_name(name: bytes) -> str:
    """A chunk's id as text."""
    return printable(name.decode("ascii", "backslashreplace")).strip()


def pack_chunk(name: bytes, data: bytes) -> bytes:
    """A RIFF chunk, padded to an even size."""
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def info_chunk(texts: Iterable[tuple[str, str]], unkept: list[str]) -> list[TagChunk]:
    """A LIST chunk, if any, for these names and texts. The names for which it has no place are added to `unkept`."""
    entries: dict[bytes, bytes] = {}
    for name, text in texts:
        key = next((key for key, names in _INFO_NAMES.items() if name.lower() in names), None)
        if key and key not in entries and len(text) < _MOST_TEXT:
            entries[key] = pack_chunk(key, text.encode(errors="surrogateescape") + b"\0")
        else:
            unkept.append(name[:40])
    return [(b"LIST", b"INFO" + b"".join(entries.values()))] if entries else []


def dropped_names(names: Iterable[str], reason: str = "WAV has no place for it") -> list[str]:
    """The warning, if any, for chunks or tags that are not kept."""
    shown = list(dict.fromkeys(names))[:_MOST_NAMES_SHOWN]
    return [Dropped(f"metadata was dropped ({', '.join(map(printable, shown))}): {reason}")] if shown else []
