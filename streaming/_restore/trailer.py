"""The trailer, which is the last piece of a restorable stream: the original's hash, and its suffix.

    TRAILER  the hash, 16 bytes | the suffix of the original's name, in UTF-8

The hash is the start of the SHA-256 of: the file's bytes that are not audio, in order | the count of
those that are, u64 | their CRC-32, u32. The stream's own SHA-256 covers the samples, so a
second one is not taken. The CRC ties the two together, and covers how the samples are stored.
"""

import hashlib
import re
import struct

from splinecodec import DataError, _backend
from splinecodec._format import Header

from .._audio import Piece, Tags, invalid_pieces_error

HASH_BYTES = 16
# One suffix, perhaps repeated, with nothing that any system takes for a folder, a drive or a device.
_SUFFIX = re.compile(r'(?:(\.[^./\\:*?"<>|]*[^./\\:*?"<>| ])\1*)?')
_MOST_SUFFIX_BYTES = 128


class FileHash:
    """The hash of a file, taken as it is read or written."""

    def __init__(self) -> None:
        self._others, self._crc32 = hashlib.sha256(), _backend.crc32()
        self._crc = self._audio_bytes = 0

    def add_piece(self, kind: int, data: bytes) -> bytes:
        """Take a piece, and return the bytes that the file has for it."""
        stored = b""
        if kind == Piece.CHUNK:
            stored = data[:4] + struct.pack("<I", len(data[4:])) + data[4:] + bytes(len(data) % 2)
        elif kind in (Piece.BYTES, Piece.TAG, Piece.FLAC):
            stored = data[4:] if kind == Piece.TAG else data
        self._others.update(stored)
        return stored

    def add_audio(self, data: bytes) -> bytes:
        """Take the next bytes of audio, and hand them on."""
        self._crc = self._crc32(data, self._crc)
        self._audio_bytes += len(data)
        return data

    def digest(self) -> bytes:
        """The hash of all that was taken."""
        whole = self._others.copy()
        whole.update(struct.pack("<QI", self._audio_bytes, self._crc))
        return whole.digest()[:HASH_BYTES]


def suffix_to_store(name: str | None, usual: str) -> str:
    """A file name's suffix, with any repeats of it; the format's `usual` one if there is no name or no safe suffix."""
    if name is None:
        return usual
    stem, dot, last = name.rpartition(".")
    suffix = dot + last if stem and last else ""
    while suffix and stem.endswith(dot + last) and stem != dot + last:
        stem, suffix = stem.removesuffix(dot + last), suffix + dot + last
    return suffix if _is_safe(suffix) else usual


def _is_safe(suffix: str) -> bool:
    return bool(suffix.isprintable() and _SUFFIX.fullmatch(suffix)) and len(suffix.encode()) <= _MOST_SUFFIX_BYTES


def stored_suffix(tags: Tags) -> str | None:
    """The original's suffix; None if the stream has no trailer, or no safe suffix in it."""
    trailer = tags.trailer or b""
    suffix = trailer[HASH_BYTES:].decode(errors="surrogateescape")
    return suffix if len(trailer) >= HASH_BYTES and _is_safe(suffix) else None


def is_restorable(header: Header, tags: Tags) -> bool:
    """Whether `restore` gives a file back from the stream with this header and these tags."""
    return header.mode.lossless and stored_suffix(tags) is not None


def check_restorable(header: Header, tags: Tags) -> None:
    """Refuse a stream from which no file can be restored, and say why."""
    if not header.mode.lossless:
        reason = "it is lossy, and only a stream made with `lossless` holds its original"
    elif tags.trailer is None:
        reason = "it holds no record of its original file, as when it is made from an array, raw PCM, MP3 or ADPCM"
    elif stored_suffix(tags) is None:
        reason = "the suffix that it holds for its original is no safe end of a file's name"
    else:
        return
    raise DataError(f"the stream cannot be restored: {reason}; leave `restore` out to decode its audio")


def restored_name(stream_name: str, tags: Tags) -> str:
    """The original's name, for a stream of this name."""
    if (suffix := stored_suffix(tags)) is None:
        raise invalid_pieces_error()
    return name_with_suffix(stream_name, suffix)


def name_with_suffix(stream_name: str, suffix: str) -> str:
    """A stream's name with this suffix in place of its own. The name may hold that already, as a.wav.splc does."""
    front, _, last = stream_name.rpartition(".")
    stem = front if front and last else stream_name
    single = suffix[suffix.rfind(".") :]
    while single and stem.endswith(single) and stem != single:
        stem = stem.removesuffix(single)
    return stem + suffix if suffix or stem.strip(". ") else stem + ".wav"  # "." and ".." are folders.
