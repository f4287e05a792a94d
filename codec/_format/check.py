"""The check of a lossy stream as a whole. A lossless one needs none, since its end record has the hash of its audio.

    check   CRC-32 of the CRCs of all earlier records u32 | the fingerprint of the source, 8 bytes

It covers their CRCs and not their bytes: bytes that end in their own CRC add the same to a CRC whatever they are.
"""

from __future__ import annotations

import zlib

from .header import CRC
from .records import CHECK, DamageError, Framing, Pages, Record
from .source_hash import FINGERPRINT_BYTES

CHECK_PAYLOAD_BYTES = CRC.size + FINGERPRINT_BYTES


class StreamCheck:
    """Takes every record of a stream in order. It decodes nothing."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._crc = framing.seed
        self.fingerprint = b""  # once the check record has passed

    def add(self, record: Record | Pages) -> None:
        """Take the next record or pages. Raise DamageError at a check record that disagrees with those before."""
        if isinstance(record, Pages):
            self._crc = self._framing.add_to_check(record.data, self._crc)
            return
        if record.kind == CHECK and len(record.payload) == CHECK_PAYLOAD_BYTES:
            if CRC.unpack_from(record.payload)[0] != self._crc:
                raise DamageError(
                    "the stream is damaged: its records are intact, but some come from another stream with the same "
                    "settings, and its checksum of the whole cannot tell which"
                )
            self.fingerprint = bytes(record.payload[CRC.size :])
        self._crc = zlib.crc32(CRC.pack(record.crc), self._crc)

    def payload(self, fingerprint: bytes) -> bytes:
        """The payload of the check record that would come next."""
        return CRC.pack(self._crc) + fingerprint
