"""Gathers, while a file is encoded, the records from which it can be rebuilt."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np

from splinecodec import DataError
from splinecodec._format import Header
from splinecodec._samples import Samples, Subtype

from .._audio import Dropped, Packing, Piece, PieceWriter, Source, SourceListener, open_source
from .._io import AUDIO_SUFFIXES, Input, is_real_file, path_of
from .trailer import FileHash, suffix_to_store

_NO_NAME = re.compile(r"<\w+>|/dev/stdin|/(?:dev|proc/[\w-]+)/fd/\d+")  # what pipes are called
_MOST_FLAGS = 2**23  # in one piece


class Original(SourceListener):
    """An audio file that is being encoded, and the metadata records that its stream gets."""

    source: Source

    def __init__(self, name: str | None) -> None:
        self._name, self._records, self.hash = name, PieceWriter(), FileHash()
        self._is_uncompressed = self._has_tags = False
        self._is_reversible = True  # whether the stream's samples give the file's very bytes
        self._stored_as: Subtype | None = None  # the stream's sample format
        self._flags = bytearray()  # one a byte, for the next BITS piece

    def is_restorable(self) -> bool:
        """Whether `restore` will give the whole file back. This may turn false while the audio is read."""
        return bool(self.source.suffix and self._is_reversible and not self.source.omitted)

    def on_piece(self, kind: int, data: bytes) -> None:
        while kind == Piece.AUDIO and self._flags:
            self._put_flags()
        self._is_uncompressed = kind != Piece.FLAC
        self.hash.add_piece(kind, data)
        self._records.add(kind, data)
        self._has_tags |= kind in (Piece.TAG, Piece.RECORD)

    def on_samples(self, data: bytes, samples: Samples, packing: Packing) -> None:
        self.hash.add_audio(data)
        flags, subtype = packing.alternate_forms(data, samples), self._stored_as or packing.subtype
        if self._is_reversible and (packing.coding != subtype or packing.low_24):
            with np.errstate(all="ignore"):  # The stream may have no place for some bits, such as the sign of -0.0.
                self._is_reversible = packing.to_bytes(subtype.round(samples), flags) == data
        self._flags += b"" if flags is None else flags.tobytes()
        if len(self._flags) >= _MOST_FLAGS:
            self._put_flags()

    def _put_flags(self) -> None:
        self._records.add(Piece.BITS, np.packbits(np.frombuffer(self._flags[:_MOST_FLAGS], np.uint8)).tobytes())
        del self._flags[:_MOST_FLAGS]

    def leading_records(self, header: Header) -> Iterator[tuple[bytes, bytes]]:
        """The name and data of each record that goes before the pages of a stream with this header."""
        tags, self._stored_as = self.source.tags, header.shape.subtype
        # The valid bits are counted within the source's sample format.
        is_exact = header.mode.lossless and header.shape.subtype == self.source.subtype
        yield from tags.layout_records(is_exact) if self._is_uncompressed else tags.leading_records(is_exact)
        if self._has_tags:  # A decoder needs them before the audio. A bare header can wait, which saves a record.
            yield from self._records.take()

    def trailing_records(self) -> Iterator[tuple[bytes, bytes]]:
        """The same for the records that go after the pages, once all the audio is read."""
        warnings = self.source.warnings
        if not self._is_uncompressed:
            yield from self.source.tags.trailing_records()
        if not self.source.suffix:
            return
        if self._is_reversible:
            suffix = suffix_to_store(self._name, self.source.suffix)
            self._records.add(Piece.TRAILER, self.hash.digest() + suffix.encode())
            not_lost = ". That holds for a plain decode only: `restore` gives it back"
            warnings[:] = [warning + not_lost if isinstance(warning, Dropped) else warning for warning in warnings]
        else:
            warnings.append(
                "`restore` will not rebuild this file: the stream keeps the value of each sample, but not all of "
                "their bits, such as the sign of a zero; leave `subtype` out"
            )
        yield from self._records.take()


@contextlib.contextmanager
def open_original(file: Input, track: int | None = None) -> Iterator[Original]:
    """`open_source`, for lossless encoding, which also stores what the file holds beside its samples."""
    path = path_of(file) or path_of(getattr(file, "name", None))
    # An object may be named after what it unpacks, as in a.wav.gz.
    is_own_name = path_of(file) or is_real_file(file) or (path and path.suffix.lower() in AUDIO_SUFFIXES)
    name = path.name if path and is_own_name and not _NO_NAME.fullmatch(path.as_posix()) else None
    with open_source(file, original := Original(name), track=track) as original.source:
        if other := original.source.correction_file:
            raise DataError(f"its samples are exact only with {other}, which is not read; unpack it with wvunpack")
        yield original
