"""Reads the bits of a payload, lowest first, and refuses one that breaks a rule."""

from __future__ import annotations

import numpy as np

from ..._errors import DataError
from ..._samples import Bytes
from ..native import breaks_the_rules


def require(rule_holds: bool | np.bool_) -> None:
    """Raise the error that libsplc's decoder gives."""
    if not rule_holds:
        raise DataError(breaks_the_rules(0, 0, False))


class Payload:
    """A place in a payload."""

    def __init__(self, data: Bytes) -> None:
        self._data = bytes(data)
        self._position = 0  # in bits

    def unsigned(self, bits: int) -> int:
        """The next number of so many bits."""
        start, self._position = self._position, self._position + bits
        require(self._position <= 8 * len(self._data))
        around = int.from_bytes(self._data[start // 8 : (self._position + 7) // 8], "little")
        return (around >> start % 8) % (1 << bits)

    def signed(self, bits: int) -> int:
        """The same in two's complement."""
        return self.unsigned(bits - 1) - (self.unsigned(1) << (bits - 1))

    def skip_to_byte(self) -> None:
        """Go on to the start of a byte."""
        self._position += -self._position % 8

    @property
    def is_at_end(self) -> bool:
        """Whether every bit was read."""
        return self._position == 8 * len(self._data)
