"""The hash by which a stream identifies its source: SHA-256 if it is lossless, and otherwise a fast fingerprint.

The fingerprint is no defence against forgery. It takes blocks of 256 words of 32 bits, adds a key to each word, and
sums the products of pairs of them, as UMAC's NH does. Each block's sum is then mixed into a state of 64 bits.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from .. import _backend
from .._float_state import with_default_floats
from .._samples import SUBTYPE_OF_DTYPE, Bytes, Samples
from .header import Header

FINGERPRINT_BYTES = 8
_BLOCK_BYTES = 1024
_WORDS = _BLOCK_BYTES // 4


class SourceHash:
    """Takes a source's samples in blocks of any size and dtype."""

    def __init__(self, header: Header) -> None:
        subtype, mode = header.shape.subtype, header.mode
        self._subtype = subtype if mode.lossless else SUBTYPE_OF_DTYPE[subtype.dtype]
        self._drops_zero_sign = mode.lossless and not mode.takes_any_float
        if mode.lossless:
            import hashlib
        self._hash = hashlib.sha256() if mode.lossless else _Fingerprint()

    @with_default_floats
    def add(self, samples: Samples) -> None:
        """Take the next samples."""
        if self._drops_zero_sign and samples.dtype.kind == "f":
            samples = samples + 0  # turns -0.0 into the 0.0 that it decodes as
        self._hash.update(self._subtype.to_buffer(samples))

    def digest(self) -> bytes:
        """The hash so far."""
        return self._hash.digest()


class _Fingerprint:
    def __init__(self) -> None:
        self._add_blocks = _add_blocks if _backend.path() == "python" else _backend.core.fingerprint_blocks
        self._state = self._size = 0
        self._held = b""  # less than a block

    def update(self, data: memoryview) -> None:
        self._size += len(data)
        if self._held:
            missing = _BLOCK_BYTES - len(self._held)
            self._held, data = self._held + data[:missing], data[missing:]
            if len(self._held) < _BLOCK_BYTES:
                return
            self._state = self._add_blocks(self._held, self._state)
        whole = len(data) - len(data) % _BLOCK_BYTES
        self._state, self._held = self._add_blocks(data[:whole], self._state), bytes(data[whole:])

    def digest(self) -> bytes:
        state = self._add_blocks(self._held.ljust(_BLOCK_BYTES, b"\0"), self._state)
        return _mixed(state + self._size).to_bytes(FINGERPRINT_BYTES, "little")


def _add_blocks(data: Bytes, state: int, /) -> int:
    words = (np.frombuffer(data, "<u4").reshape(-1, _WORDS) + _keys()).astype(np.uint64)
    for total in (words[:, : _WORDS // 2] * words[:, _WORDS // 2 :]).sum(axis=1).tolist():
        state = _mixed(state + total)
    return state


def _mixed(value: int) -> int:
    value = value * 0x9E3779B97F4A7C15 % 2**64
    return value ^ value >> 32


@functools.cache
def _keys() -> NDArray[np.uint32]:
    return np.array([_mixed(_mixed(index + 1)) % 2**32 for index in range(_WORDS)], np.uint32)
