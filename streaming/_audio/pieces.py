"""The metadata record "orig", which holds what an original file has besides its samples.

    method u8 | pieces          method 0: as they are
                                method 1: a raw deflate stream, preset with DICTIONARY, then the rest as it is
    a piece:  kind u8 | length, in groups of 7 bits, lowest first | data

The pieces of all such records, in order, make up the file. Tags are pieces too, so that they are
stored once and cost no record each. A decoder skips kinds that it does not know.
"""

import contextlib
import enum
import re
import zlib
from collections.abc import Iterator

from splinecodec import DataError

ORIGINAL = b"orig"
MAX_BODY_BYTES = 2**24 - 6  # so that the name, the method and the pieces fit in a record
_MOST_PIECES = 2**13  # in a record. The limits on chunks and on FLAC's blocks keep an encoder under it.
_PIECE_HEAD, _MOST_HEAD_BYTES = re.compile(rb".([\x80-\xff]{,3}[\0-\x7f])", re.DOTALL), 5
_STORED, _DEFLATED = 0, 1
_LEAST_DEFLATED = 75  # The plainest WAV files stay under it.
# What most headers have in common. The commonest comes last, where it is cheapest to refer to.
DICTIONARY = (
    b"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb\x04\xc1\0\0wave\xf3\xac\xd3\x11\x8c\xd1\x00\xc0\x4f\x8e\xdb\x8a"
    b"FORM\0\0AIFFNAME\0\0\0AUTH\0\0\0(c) \0\0\0ANNO\0\0\0CHAN\0\0\0\x0c\0COMM\0\0\0\x12\0\1"
    b"SSND\0\0\0\0\0\0\0\0riffLISTINFOINAM\0\0IART\0\0ICOP\0\0ICMT\0\0ISFT\x0e\0\0\0Lavf\3\x08mask\4\0\0\0"
    b"\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0fact\4\0\0\0"
    b"WAVEfmt \x28\0\0\0\xfe\xff\x16\0\1\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71"
    b"RIFFWAVEfmt \x10\0\0\0\1\0\1\0\x80\x3e\0\0\0\x7d\0\0\2\0\x10\0data.wav"
)


class Piece(enum.IntEnum):
    """The kinds of pieces."""

    BYTES = 0  # bytes of the file
    CHUNK = 1  # an id and data: a "riff" record, for which the file has a whole WAV chunk, padded with a zero
    TAG = 2  # the same, but the file has only the data
    RECORD = 3  # the name and data of a metadata record, for which the file has nothing
    AUDIO = 4  # here stand the samples: their coding u8, and flags u8
    BITS = 5  # for each sample that can be stored in two forms, which one the file has
    FLAC = 6  # a metadata block of a FLAC file: its type u8, and its data
    TRAILER = 7  # the last piece: a hash, and the suffix of the file's name


class PieceWriter:
    """Packs pieces into records."""

    def __init__(self) -> None:
        self._records: list[tuple[bytes, bytes]] = []
        self._pieces: list[tuple[int, bytearray]] = []  # of the next record
        self._room = MAX_BODY_BYTES

    def add(self, kind: int, data: bytes) -> None:
        """Add a piece."""
        if len(data) + _MOST_HEAD_BYTES > self._room:
            self._end_record()
        self._room -= len(data) + _MOST_HEAD_BYTES
        if self._pieces and self._pieces[-1][0] == kind == Piece.BYTES:
            self._pieces[-1][1].extend(data)
        else:
            self._pieces.append((kind, bytearray(data)))

    def take(self) -> list[tuple[bytes, bytes]]:
        """The name and data of each record since the last call."""
        self._end_record()
        records, self._records = self._records, []
        return records

    def _end_record(self) -> None:
        body = b"".join(pack_piece(*piece) for piece in self._pieces)
        packer = zlib.compressobj(wbits=-zlib.MAX_WBITS, zdict=DICTIONARY)
        stored, deflated = bytes([_STORED]) + body, bytes([_DEFLATED]) + packer.compress(body) + packer.flush()
        self._records.append((ORIGINAL, stored if len(body) < _LEAST_DEFLATED else min(stored, deflated, key=len)))
        self._pieces, self._room = [], MAX_BODY_BYTES


def pack_piece(kind: int, data: bytes | bytearray) -> bytes:
    """The bytes of one piece."""
    head, length = bytearray([kind]), len(data)
    while length >= 0x80:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + data


def pieces_of(record: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the data of each piece in a record's data."""
    body, end = record[1:] if record[:1] == bytes([_STORED]) else _inflated(record), 0
    for _ in range(_MOST_PIECES):
        if not (head := _PIECE_HEAD.match(body, end)):
            break
        end = head.end() + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1]))
        if end <= len(body):
            yield head[0][0], body[head.end() : end]
    if end != len(body):
        raise invalid_pieces_error()


def _inflated(record: bytes) -> bytes:
    unpacker = zlib.decompressobj(-zlib.MAX_WBITS, DICTIONARY)
    with contextlib.suppress(zlib.error):
        body = unpacker.decompress(record[1:], MAX_BODY_BYTES + 1) + unpacker.unused_data
        if record[:1] == bytes([_DEFLATED]) and unpacker.eof and len(body) <= MAX_BODY_BYTES:
            return body
    raise invalid_pieces_error()


def invalid_pieces_error() -> DataError:
    """The refusal of pieces that no encoder would write."""
    return DataError("its record of the original file is invalid; decode it without `restore`")
