"""Gathers, while a file is encoded, the records from which it can be rebuilt."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from splinecodec import DataError
from splinecodec._format import Header
from splinecodec._samples import Samples, Subtype

from .._audio import (
    MAX_BODY_BYTES,
    ORIGINAL,
    Dropped,
    Packing,
    Piece,
    Source,
    SourceListener,
    open_source,
    pack_piece,
    pack_pieces,
)
from .._io import AUDIO_SUFFIXES, Input, is_real_file, path_of, spooled
from .trailer import Fidelity, FileHash, pack_packing, suffix_to_store

_Record = tuple[bytes, bytes]
_NO_NAME = re.compile(r"<\w+>|/dev/stdin|/(?:dev|proc/[\w-]+)/fd/\d+")  # what pipes are called
_PIECE_HEAD_BYTES = 5
_MOST_HEADER_BYTES = 512
_MOST_BITS = 2**23  # in one piece


class _RecordBuilder(SourceListener):
    """Packs the pieces that it is shown into records. Full ones wait in a temporary file."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self.fidelity: Fidelity | None = None
        self.usual_suffix = ""
        self.stored_as: Subtype | None = None  # the stream's sample format
        self.hash = FileHash()
        self._body = bytearray()  # the whole pieces of the next record
        self._open_piece = bytearray()  # the data of a BYTES piece that may still grow
        self._flags: list[Samples] = []
        self._flag_count = 0
        self._spool: BinaryIO | None = None
        self._sizes: list[int] = []
        self.has_tags = False  # among the pieces that are not handed out yet

    def begin(self, suffix: str, uncompressed: bool) -> None:
        self.usual_suffix, self.fidelity = suffix, "bytes" if uncompressed else "samples"

    def on_metadata_bytes(self, kind: int, data: bytes) -> None:
        self.hash.add_piece(kind, data)
        if kind != Piece.BYTES:
            self.has_tags = self.has_tags or kind in (Piece.CHUNK, Piece.TAG, Piece.RECORD)
            self.add(kind, data)
            return
        while data:
            room = MAX_BODY_BYTES - len(self._body) - len(self._open_piece) - _PIECE_HEAD_BYTES
            if room > 0:
                self._open_piece += data[:room]
                data = data[room:]
            else:
                self._end_record()

    def on_samples(self, data: bytes, samples: Samples, packing: Packing) -> None:
        self.hash.add_audio(data)
        flags = packing.second_spellings(data, samples)
        if self.fidelity and not self._is_reversible(data, samples, packing, flags):
            self.fidelity = None
        if flags is not None and len(flags):
            self._flags.append(flags)
            self._flag_count += len(flags)
            if self._flag_count >= _MOST_BITS:
                self._put_flags(self._flag_count - self._flag_count % 8)

    def audio_ends(self, packing: Packing) -> None:
        self._put_flags(self._flag_count)
        self.add(Piece.AUDIO, pack_packing(packing))

    def _is_reversible(self, data: bytes, samples: Samples, packing: Packing, flags: Samples | None) -> bool:
        """Whether `restore` will write these very bytes. It cannot if, say, the stream has no place for -0.0."""
        subtype = self.stored_as or packing.subtype
        if packing.coding == subtype and not packing.low_24:
            return True
        with np.errstate(all="ignore"):
            return packing.spell(subtype.round(samples), flags) == data

    def _put_flags(self, count: int) -> None:
        if count:
            flags = np.concatenate(self._flags)
            self._flags, self._flag_count = [flags[count:]], len(flags) - count
            self.add(Piece.BITS, np.packbits(flags[:count]).tobytes())

    def add(self, kind: int, data: bytes, first: bool = False) -> None:
        """Add a whole piece. One whose place is free goes `first` in its record, where it is deflated."""
        if not first:
            self._close_piece()
        packed = pack_piece(kind, data)
        if len(self._body) + len(packed) + len(self._open_piece) + _PIECE_HEAD_BYTES * first > MAX_BODY_BYTES:
            self._end_record()
        place = 0 if first else len(self._body)
        self._body[place:place] = packed

    def _close_piece(self) -> None:
        if self._open_piece:
            self._body += pack_piece(Piece.BYTES, bytes(self._open_piece))
            self._open_piece = bytearray()

    def _packed_body(self) -> bytes:
        self._close_piece()
        body, self._body = bytes(self._body), bytearray()
        return pack_pieces(body)

    def _end_record(self) -> None:
        self._spool = self._spool or spooled(io.BytesIO(), self._stack)
        self._sizes.append(self._spool.write(self._packed_body()))

    def leading_records(self) -> Iterator[_Record]:
        """Hand out the pieces so far. A header after large tags waits, since only a record's start is deflated."""
        held = bytearray()
        if len(self._open_piece) <= _MOST_HEADER_BYTES < len(self._body):
            held, self._open_piece = self._open_piece, held
        yield from self.records()
        self._open_piece = held

    def records(self) -> Iterator[_Record]:
        """Hand out all pieces so far."""
        if self._spool:
            self._spool.seek(0)
            for size in self._sizes:
                yield ORIGINAL, self._spool.read(size)
            self._spool.seek(0)
        if self._body or self._open_piece:
            yield ORIGINAL, self._packed_body()
        self._sizes, self.has_tags = [], False


class Original:
    """An audio file that is being encoded, and the metadata records that its stream gets."""

    def __init__(self, source: Source, builder: _RecordBuilder, name: str | None) -> None:
        self.source, self._builder, self._name = source, builder, name
        self._tags_are_pieces = builder.fidelity == "bytes"

    @property
    def fidelity(self) -> Fidelity | None:
        """How `restore` will give the whole file back. This may fall to None while the audio is read."""
        return None if self.source.omitted else self._builder.fidelity

    def leading_records(self, header: Header) -> Iterator[_Record]:
        """The name and data of each record that goes before the pages of a stream with this header."""
        builder, tags = self._builder, self.source.tags
        builder.stored_as = header.shape.subtype
        # The valid bits are counted within the source's sample format.
        is_exact = header.mode.lossless and header.shape.subtype == self.source.subtype
        if not self._tags_are_pieces:
            return iter(tags.leading_records(is_exact))
        records = []
        for name, data in tags.layout_records(is_exact):
            # A player needs the mask of surround sound, and need not know of pieces.
            if not builder.has_tags or (name == b"mask" and self.source.channels > 2):
                records.append((name, data))
            else:
                builder.add(Piece.RECORD, name + data, first=True)
        # A decoder needs the tags before the audio. A bare header can wait, which saves a record.
        return itertools.chain(records, builder.leading_records() if builder.has_tags else iter(()))

    def trailing_records(self) -> Iterator[_Record]:
        """The same for the records that go after the pages, once all the audio is read."""
        builder, warnings = self._builder, self.source.warnings
        if not self._tags_are_pieces:
            yield from self.source.tags.trailing_records()
        if builder.fidelity:
            suffix = suffix_to_store(self._name, builder.usual_suffix)
            builder.add(Piece.SEAL, builder.hash.digest() + suffix.encode())
            warnings[:] = [_not_lost(warning) if isinstance(warning, Dropped) else warning for warning in warnings]
        elif self._tags_are_pieces:
            warnings.append(
                "`restore` will not rebuild this file: the stream keeps the value of each sample, but not all of "
                "their bits, such as the sign of a zero; leave `subtype` out"
            )
        yield from builder.records()


def _not_lost(warning: str) -> str:
    return f"{warning}. That holds for a plain decode only: `restore` gives it back"


@contextlib.contextmanager
def open_original(file: Input, track: int | None = None) -> Iterator[Original]:
    """`open_source`, for lossless encoding, which also stores what the file holds beside its samples."""
    path = path_of(file) or path_of(getattr(file, "name", None))
    # An object may be named after what it unpacks, as in a.wav.gz.
    is_own_name = path_of(file) or is_real_file(file) or (path and path.suffix.lower() in AUDIO_SUFFIXES)
    is_named = path and is_own_name and not _NO_NAME.fullmatch(path.as_posix())
    with contextlib.ExitStack() as stack:
        builder = _RecordBuilder(stack)
        with open_source(file, builder, track=track) as source:
            if source.correction_file:
                raise DataError(
                    f"its samples are exact only with {source.correction_file}, which is not read; "
                    "unpack it with wvunpack"
                )
            yield Original(source, builder, path.name if path and is_named else None)
