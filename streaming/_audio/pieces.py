"""The metadata record "orig", which holds what an original file has besides its samples.

    method u8 | pieces          method 0: as they are
                                method 1: a raw deflate stream, preset with DICTIONARY, then the rest as it is
    a piece:  kind u8 | length, in groups of 7 bits, lowest first | data

The pieces of all such records, in order, make up the file. Tags are pieces too, so that they are
stored once and cost no record each. A decoder skips kinds that it does not know.
"""

from __future__ import annotations

import enum
import zlib
from collections.abc import Iterator

from splinecodec import DataError

ORIGINAL = b"orig"
MAX_BODY_BYTES = 2**24 - 6  # so that the name, the method and the pieces fit in a record
_MOST_PIECES = 2**13  # in a record. The limits on chunks and on FLAC's blocks keep an encoder under it.
_STORED, _DEFLATED = 0, 1
_TOO_SMALL_TO_DEFLATE = 74  # The plainest WAV files stay under it.
_HEADER_SIZES = (24, 48, 72, 96, 144, 512)
_ENOUGH_SAVING = 48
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
    SEAL = TRAILER


def pack_piece(kind: int, data: bytes) -> bytes:
    """The bytes of one piece."""
    head, length = bytearray([kind]), len(data)
    while length >= 0x80:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + data


def pack_pieces(body: bytes) -> bytes:
    """The data of the record for these pieces. It is never more than a byte longer than they are."""
    best = bytes([_STORED]) + body
    if len(body) > _TOO_SMALL_TO_DEFLATE:
        best = min(best, _deflated(body, len(body)), key=len)
        if len(best) > len(body) - _ENOUGH_SAVING:  # Deflate makes a picture longer, but shortens the header before it.
            best = min(best, *(_deflated(body, split) for split in _HEADER_SIZES if split < len(body)), key=len)
    return best


def _deflated(body: bytes, split: int) -> bytes:
    packer = zlib.compressobj(wbits=-zlib.MAX_WBITS, zdict=DICTIONARY)
    return b"".join((bytes([_DEFLATED]), packer.compress(body[:split]), packer.flush(), body[split:]))


def pieces_of(record: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the data of each piece in a record's data."""
    body, start = _expanded(record), 0
    for _ in range(_MOST_PIECES):
        if start == len(body):
            return
        kind, length = body[start], 0
        for place, byte in enumerate(body[start + 1 : start + 5]):
            length |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        else:
            raise invalid_pieces_error()
        start += place + 2 + length
        if start > len(body):
            raise invalid_pieces_error()
        yield kind, body[start - length : start]
    if start < len(body):
        raise invalid_pieces_error()


def _expanded(record: bytes) -> bytes:
    if record[:1] == bytes([_STORED]):
        return record[1:]
    unpacker = zlib.decompressobj(-zlib.MAX_WBITS, DICTIONARY)
    try:
        body = unpacker.decompress(record[1:], MAX_BODY_BYTES + 1) + unpacker.unused_data
    except zlib.error:
        raise invalid_pieces_error() from None
    if record[:1] != bytes([_DEFLATED]) or not unpacker.eof or len(body) > MAX_BODY_BYTES:
        raise invalid_pieces_error()
    return body


def invalid_pieces_error() -> DataError:
    """The refusal of pieces that no encoder would write."""
    return DataError("its record of the original file is invalid; decode it without `restore`")
