"""Rebuilds an original file from a stream's samples and its records, or compares it with a file."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from splinecodec import DataError
from splinecodec._format import Header
from splinecodec._samples import Samples, convert

from .._audio import ORIGINAL, Packing, Piece, Tags, invalid_pieces_error, pieces_of, write_flac
from .._io import Input, open_input
from .original import open_original
from .trailer import HASH_BYTES, FileHash, check_restorable

_MOST_FLAC_BYTES, _FLAC_DEPTHS, _FLAC_CHANNELS, _FLAC_BLOCK_TYPES = 2**25, range(4, 33), 8, range(1, 127)


class _Pieces:
    """The pieces of a stream's original, to be read several times."""

    def __init__(self, header: Header, payloads: Iterable[bytes]) -> None:
        self._records, self.tags = [payload for payload in map(bytes, payloads) if payload.startswith(ORIGINAL)], Tags()
        for record in self._records:
            self.tags.take_record(record, after_audio=False)
        if self.tags.trailer is None:
            for _ in self:  # An invalid record is a better reason than a missing one.
                pass
        check_restorable(header, self.tags)
        self.digest = (self.tags.trailer or b"")[:HASH_BYTES]

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        return (piece for record in self._records for piece in pieces_of(record[len(ORIGINAL) :]))

    def file_bytes(self, blocks: Iterable[Samples]) -> Iterator[bytes]:
        """The bytes that the file has for each piece. At their end they are held against its hash."""
        file_hash, audio = FileHash(), iter(blocks)
        for kind, data in self:
            if kind == Piece.AUDIO:
                yield from map(file_hash.add_audio, self._audio_bytes(Packing.parse(data), audio))
            elif stored := file_hash.add_piece(kind, data):
                yield stored
        if file_hash.digest() != self.digest:
            raise DataError(
                "the restored file does not match the hash that was taken at encoding; get an intact copy of the "
                "stream, or leave `restore` out to decode its audio"
            )

    def _audio_bytes(self, packing: Packing, blocks: Iterator[Samples]) -> Iterator[bytes]:
        packed_flags, held = (data for kind, data in self if kind == Piece.BITS), np.empty(0, np.bool_)
        for block in blocks:
            with np.errstate(all="ignore"):
                samples, flags = packing.subtype.round(block), None
            if (places := packing.has_two_forms(samples)) is not None:
                count = np.count_nonzero(places)
                while len(held) < count:
                    if not (more := next(packed_flags, b"")):
                        raise invalid_pieces_error()
                    held = np.append(held, np.unpackbits(np.frombuffer(more, np.uint8)).view(np.bool_))
                flags, held = held[:count], held[count:]
            yield packing.to_bytes(samples, flags)

    def flac_blocks(self, channels: int) -> tuple[int, list[tuple[int, bytes]]]:
        """The depth and the metadata blocks of an original in FLAC. The first piece has type 0, and the depth."""
        if channels > _FLAC_CHANNELS or sum(map(len, self.file_bytes([]))) > _MOST_FLAC_BYTES:
            raise invalid_pieces_error()
        first, *others = list(self.file_bytes([])) or [b""]
        is_depth = len(first) == 2 and first[0] == 0 and first[1] in _FLAC_DEPTHS
        if not is_depth or any(data[0] not in _FLAC_BLOCK_TYPES for data in others):
            raise invalid_pieces_error()
        return first[1], [(data[0], data[1:]) for data in others]


def restore(header: Header, records: Iterable[bytes], blocks: Iterable[Samples], output: BinaryIO) -> list[str]:
    """Write the original of a stream, and return any warnings. After a DataError the output is worthless.

    Args:
        records: the payloads of all its metadata records, in order. They are read before `blocks`.
        blocks: all its samples, from a decoder that checks the lossless hash.
    """
    pieces = _Pieces(header, records)
    if pieces.tags.is_uncompressed:
        for data in pieces.file_bytes(blocks):
            output.write(data)
        return []
    same = "its original was FLAC, so it comes back with the same samples and Vorbis comments, but its bytes may differ"
    return [same, *write_flac(output, header.shape, *pieces.flac_blocks(header.shape.channels), blocks)]


def restored_size(header: Header, records: Iterable[bytes], length: int) -> int:
    """About the most bytes that `restore` writes for `length` samples per channel. FLAC's audio counts as PCM."""
    size, width = 0, header.shape.subtype.width
    for payload in map(bytes, records):
        for kind, data in pieces_of(payload[len(ORIGINAL) :]) if payload.startswith(ORIGINAL) else ():
            size += len(data)
            if kind == Piece.AUDIO:
                width = max(width, Packing.parse(data).coding.width)
    return size + length * header.shape.channels * width


class Incomplete(str):
    """The difference of a file that holds all that its stream does, and more."""


def difference(header: Header, records: Iterable[bytes], blocks: Iterable[Samples], original: Input) -> str | None:
    """How a file differs from what `restore` gives for these arguments; None if it comes back exactly."""
    if not (pieces := _Pieces(header, records)).tags.is_uncompressed:
        return _flac_difference(header, pieces, blocks, original)
    # The stack is closed without seeing an error, since it would put the file's name to one that is the stream's.
    with contextlib.closing(contextlib.ExitStack()) as stack:
        offset, file = 0, stack.enter_context(open_input(original))
        for data in pieces.file_bytes(blocks):
            if (found := file.read(len(data))) != data:
                same = next((at for at, byte in enumerate(found) if byte != data[at]), len(found))
                return f"it differs from the restored file at byte {offset + same}"
            offset += len(data)
        return f"it is longer than the restored file, which has {offset} bytes" if file.read(1) else None


def _flac_difference(header: Header, pieces: _Pieces, blocks: Iterable[Samples], original: Input) -> str | None:
    pieces.flac_blocks(header.shape.channels)  # It refuses what `restore` would.
    with open_original(original) as file:
        source, layout = file.source, (header.shape.samplerate, header.shape.channels)
        if (source.samplerate, source.channels) != layout or file.hash.digest() != pieces.digest:
            return "its format, sample rate, channels, bit depth, comments or other metadata differ from the stream's"
        digest = _digest(source.blocks)
    if _digest(blocks) != digest:
        return "its samples differ from the stream's"
    omitted = ", ".join(sorted(source.omitted))
    return Incomplete(f"it holds what no stream keeps ({omitted})") if omitted else None


def _digest(blocks: Iterable[Samples]) -> bytes:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(np.ascontiguousarray(convert(block, "int32")).data)
    return digest.digest()
