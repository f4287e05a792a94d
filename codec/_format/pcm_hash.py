"""The hash with which a lossless stream vouches for its audio."""

from __future__ import annotations

from .._samples import Samples
from .header import Header


class PcmHash:
    """The SHA-256 of a lossless stream's PCM. For a lossy stream it is empty, and costs nothing."""

    def __init__(self, header: Header) -> None:
        self._subtype = header.shape.subtype
        self._keeps_zero_sign = header.mode.takes_any_float
        self._hash = None
        if header.mode.lossless:
            import hashlib

            self._hash = hashlib.sha256()

    def add(self, samples: Samples) -> None:
        """Take the next samples."""
        if self._hash:
            if samples.dtype.kind == "f" and not self._keeps_zero_sign:
                samples = samples + 0  # turns -0.0 into the 0.0 that it decodes as
            self._hash.update(self._subtype.to_buffer(samples))

    def digest(self) -> bytes:
        """The hash so far."""
        return self._hash.digest() if self._hash else b""
