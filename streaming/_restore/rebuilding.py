"""Rebuilds an original file from a stream's samples and its records, or compares it with a file."""

from __future__ import annotations

import contextlib
import hashlib
import io
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from splinecodec import DataError
from splinecodec._format import Header
from splinecodec._samples import Samples, Subtype, convert

from .._audio import (
    MAX_BODY_BYTES,
    ORIGINAL,
    Piece,
    SourceListener,
    Tags,
    invalid_pieces_error,
    open_source,
    pieces_of,
    write_flac,
)
from .._io import Input, open_input, read_fully, spooled
from .trailer import HASH_BYTES, FileHash, check_restorable, parse_packing

_MOST_IN_MEMORY = 2**20
_FLAC_DEPTHS, _FLAC_CHANNELS = range(4, 33), 8
_STREAMINFO, _LAST_BLOCK_TYPE = 0, 126


class _Pieces:
    """The pieces of a stream's original, to be read several times. Large ones wait in a temporary file."""

    def __init__(self, header: Header, payloads: Iterable[bytes], stack: contextlib.ExitStack) -> None:
        self._file: BinaryIO = io.BytesIO()
        self._places: list[tuple[int, int]] = []
        self.tags = Tags()
        for payload in map(bytes, payloads):
            if payload.startswith(ORIGINAL):
                self.tags.take_record(payload, after_audio=False)
                if isinstance(self._file, io.BytesIO) and self._file.tell() + len(payload) > _MOST_IN_MEMORY:
                    self._file = spooled(io.BytesIO(), stack, self._file.getvalue())
                start = self._file.seek(0, io.SEEK_END)
                self._places.append((start, self._file.write(payload[len(ORIGINAL) :])))
        if self.tags.seal is None:
            for _ in self:  # An invalid record is a better reason than a missing one.
                pass
        check_restorable(header, self.tags)

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        for start, size in self._places:
            self._file.seek(start)
            yield from pieces_of(self._file.read(size))

    def check_hash(self, file_hash: FileHash) -> None:
        """Refuse a file that is not the one that was encoded."""
        if file_hash.digest() != (self.tags.seal or b"")[:HASH_BYTES]:
            raise DataError(
                "the restored file does not match the hash that was taken at encoding; get an intact copy of the "
                "stream, or leave `restore` out to decode its audio"
            )

    def flac_blocks(self) -> tuple[int, list[tuple[int, bytes]]]:
        """The depth and the metadata blocks of an original in FLAC."""
        file_hash, blocks, size = FileHash(), [], 0
        for kind, data in self:
            if kind == Piece.FLAC:
                size += len(file_hash.add_piece(kind, data))
                if not data or data[0] > _LAST_BLOCK_TYPE or size > 2 * MAX_BODY_BYTES:
                    raise invalid_pieces_error()
                blocks.append((data[0], data[1:]))
        self.check_hash(file_hash)
        if [kind == _STREAMINFO for kind, _ in blocks] != [True] + [False] * (len(blocks) - 1):
            raise invalid_pieces_error()
        if len(depth := blocks[0][1]) != 1 or depth[0] not in _FLAC_DEPTHS:
            raise invalid_pieces_error()
        return depth[0], blocks[1:]


def restore(header: Header, records: Iterable[bytes], blocks: Iterable[Samples], output: BinaryIO) -> list[str]:
    """Write the original of a stream, and return any warnings. After a DataError the output is worthless.

    Args:
        records: the payloads of all its metadata records, in order. They are read before `blocks`.
        blocks: all its samples, from a decoder that checks the lossless hash.
    """
    with contextlib.ExitStack() as stack:
        pieces = _Pieces(header, records, stack)
        if pieces.tags.is_uncompressed:
            for data in _file_bytes(pieces, blocks):
                output.write(data)
            return []
        bits, flac_blocks = pieces.flac_blocks()
        if header.shape.channels > _FLAC_CHANNELS:
            raise invalid_pieces_error()
        return [
            "its original was FLAC, so it comes back with the same samples and Vorbis comments, "
            "but its bytes may differ",
            *write_flac(output, header.shape, bits, flac_blocks, iter(blocks)),
        ]


def restored_size(header: Header, records: Iterable[bytes], length: int) -> int:
    """About the most bytes that `restore` writes for `length` samples per channel. FLAC's audio counts as PCM."""
    size, width = 0, header.shape.subtype.width
    for payload in map(bytes, records):
        if payload.startswith(ORIGINAL):
            for kind, data in pieces_of(payload[len(ORIGINAL) :]):
                size += len(data)
                if kind == Piece.AUDIO:
                    width = max(width, parse_packing(data).coding.width)
    return size + length * header.shape.channels * width


def _file_bytes(pieces: _Pieces, blocks: Iterable[Samples]) -> Iterator[bytes]:
    file_hash, audio = FileHash(), iter(blocks)
    for kind, data in pieces:
        if kind == Piece.AUDIO:
            for stored in _audio_bytes(data, pieces, audio):
                file_hash.add_audio(stored)
                yield stored
        elif stored := file_hash.add_piece(kind, data):
            yield stored
    pieces.check_hash(file_hash)


def _audio_bytes(audio_piece: bytes, pieces: _Pieces, blocks: Iterator[Samples]) -> Iterator[bytes]:
    packing = parse_packing(audio_piece)
    packed_flags = (
        data[start : start + 2**12]
        for kind, data in pieces
        if kind == Piece.BITS
        for start in range(0, len(data), 2**12)
    )
    held = np.empty(0, np.bool_)
    for block in blocks:
        with np.errstate(all="ignore"):
            samples, flags = packing.subtype.round(block), None
        if (places := packing.with_two_spellings(samples)) is not None:
            count = np.count_nonzero(places)
            while len(held) < count:
                if not (more := next(packed_flags, b"")):
                    raise invalid_pieces_error()
                held = np.append(held, np.unpackbits(np.frombuffer(more, np.uint8)).view(np.bool_))
            flags, held = held[:count], held[count:]
        yield packing.spell(samples, flags)


class Incomplete(str):
    """The difference of a file that holds all that its stream does, and more."""


def difference(header: Header, records: Iterable[bytes], blocks: Iterable[Samples], original: Input) -> str | None:
    """How a file differs from what `restore` gives for these arguments; None if it comes back exactly."""
    with contextlib.ExitStack() as stack:
        pieces = _Pieces(header, records, stack)
        if not pieces.tags.is_uncompressed:
            return _flac_difference(header, pieces, blocks, original)
        # Closed without seeing an error, since it would put its file's name to one that is the stream's.
        reading = stack.enter_context(contextlib.closing(contextlib.ExitStack()))
        offset, file = 0, reading.enter_context(open_input(original))
        for data in _file_bytes(pieces, blocks):
            if (found := read_fully(file, len(data))) != data:
                same = next((at for at, pair in enumerate(zip(found, data, strict=False)) if len({*pair}) > 1), None)
                return f"it differs from the restored file at byte {offset + (len(found) if same is None else same)}"
            offset += len(data)
        return f"it is longer than the restored file, which has {offset} bytes" if file.read(1) else None


class _FlacBlocks(SourceListener):
    def __init__(self) -> None:
        self.found: list[tuple[int, bytes]] = []

    def on_metadata_bytes(self, kind: int, data: bytes) -> None:
        if kind == Piece.FLAC:
            self.found.append((data[0], data[1:]))


def _flac_difference(header: Header, pieces: _Pieces, blocks: Iterable[Samples], original: Input) -> str | None:
    bits, flac_blocks = pieces.flac_blocks()
    listener, shape = _FlacBlocks(), header.shape
    with open_source(original, listener) as source:
        if not listener.found:
            return "it is not FLAC, as the stream's original was"
        if (source.samplerate, source.channels, listener.found[0][1][0]) != (shape.samplerate, shape.channels, bits):
            return "its sample rate, channels or bit depth differ from the stream's"
        if listener.found[1:] != flac_blocks:
            return "its Vorbis comments or other metadata differ from the stream's"
        digest, length = _digest(source.blocks, source.subtype, None)
    if _digest(blocks, source.subtype, length) != (digest, length):
        return "its samples differ from the stream's"
    return Incomplete(f"it holds what no stream keeps ({', '.join(source.omitted)})") if source.omitted else None


def _digest(blocks: Iterable[Samples], subtype: Subtype, most: int | None) -> tuple[bytes, int]:
    """The samples' hash and their number. It stops once there are more than `most`."""
    digest, length = hashlib.sha256(), 0
    for block in blocks:
        digest.update(np.ascontiguousarray(convert(block, subtype.dtype)).data)
        length += len(block)
        if most is not None and length > most:
            break
    return digest.digest(), length
