"""How an uncompressed file stores its samples as bytes, in both directions.

In an AUDIO piece:  the coding's number in CODING_NAMES u8 | flags u8: 1 big-endian, 2 the low 24 bits of 32
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from splinecodec import DataError
from splinecodec._samples import CODINGS, Coding, Samples, Subtype, subtype_of

Flags = NDArray[np.bool_]
CODING_NAMES = ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "PCM_S8", "ULAW", "ALAW")


@dataclass(frozen=True)
class Packing:
    """A coding and its byte order.

    Two packings can store some samples in two forms. µ-law has a negative zero. A negative
    sample of 24 bits at the low end of four bytes may stand under zeros, in place of its sign.
    """

    coding: Coding
    big_endian: bool = False
    low_24: bool = False

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """The packing that an AUDIO piece names."""
        if len(data) != 2 or data[0] >= len(CODING_NAMES) or data[1] > (3 if CODING_NAMES[data[0]] == "PCM_32" else 1):
            raise DataError("its original has a coding that this version does not know; upgrade splinecodec")
        return cls(CODINGS[CODING_NAMES[data[0]]], bool(data[1] & 1), bool(data[1] & 2))

    def pack(self) -> bytes:
        """The data of an AUDIO piece."""
        return bytes([CODING_NAMES.index(self.coding.name), self.big_endian | self.low_24 << 1])

    @property
    def subtype(self) -> Subtype:
        """The sample format that holds all of its values."""
        return subtype_of(self.coding)

    def samples(self, data: bytes) -> Samples:
        """Read whole samples into a flat array."""
        samples = self.coding.from_bytes(self._swapped(data))
        return samples << 8 if self.low_24 else samples

    def to_bytes(self, samples: Samples, alternate: Flags | None = None) -> bytes:
        """The bytes of these samples. `alternate` has a flag for each one with two forms."""
        samples = self.subtype.round(samples).reshape(-1)
        data = self.coding.to_bytes(samples >> 8 if self.low_24 else samples)
        if alternate is not None and (places := self.has_two_forms(samples)) is not None:
            table = np.frombuffer(data, np.uint8).reshape(-1, self.coding.width).copy()
            table[np.flatnonzero(places)[alternate], -1] ^= 0xFF if self.low_24 else 0x80
            data = table.tobytes()
        return self._swapped(data)

    def has_two_forms(self, samples: Samples) -> Flags | None:
        """Which of these samples have two forms; None if this packing knows of none."""
        if not self.low_24 and self.coding.name != "ULAW":
            return None
        places: Flags = samples.reshape(-1) < 0 if self.low_24 else samples.reshape(-1) == 0
        return places

    def alternate_forms(self, data: bytes, samples: Samples) -> Flags | None:
        """The flags with which `to_bytes` gives these bytes for their samples."""
        if (places := self.has_two_forms(samples)) is None:
            return None
        width = self.coding.width
        flags: Flags = np.frombuffer(data, np.uint8)[0 if self.big_endian else width - 1 :: width][places] < 0x80
        return flags

    def _swapped(self, data: bytes) -> bytes:
        width = self.coding.width
        if not self.big_endian or width == 1:
            return data
        if width == 3:
            return np.frombuffer(data, np.uint8).reshape(-1, 3)[:, ::-1].tobytes()
        return np.frombuffer(data, f"u{width}").byteswap().tobytes()
