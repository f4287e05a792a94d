"""How an uncompressed file stores its samples as bytes, in both directions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splinecodec._samples import CODINGS, SUBTYPES, Coding, Samples, Subtype, subtype_of

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Packing:
    """A coding and its byte order.

    Two packings can store some samples in two forms. µ-law has a negative zero. A negative
    sample of 24 bits at the low end of four bytes may stand under zeros, in place of its sign.
    """

    coding: Coding
    big_endian: bool = False
    low_24: bool = False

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

    spell, with_two_spellings, second_spellings = to_bytes, has_two_forms, alternate_forms

    def _swapped(self, data: bytes) -> bytes:
        width = self.coding.width
        if not self.big_endian or width == 1:
            return data
        if width == 3:
            return np.frombuffer(data, np.uint8).reshape(-1, 3)[:, ::-1].tobytes()
        return np.frombuffer(data, f"u{width}").byteswap().tobytes()


def linear_coding(width: int, is_float: bool = False, signed_bytes: bool = True) -> Coding | None:
    """The coding of integers or floats of this many bytes, if there is one."""
    if width == 1 and signed_bytes and not is_float:
        return CODINGS["PCM_S8"]
    return next((s for s in SUBTYPES.values() if s.width == width and is_float != bool(s.integer_bits)), None)


def pcm_bytes(samples: Samples, subtype: Subtype) -> bytes | memoryview:
    """`subtype.to_bytes(samples)`, without a copy where the array holds just those bytes."""
    if samples.dtype == subtype.dtype.newbyteorder("<") and samples.itemsize == subtype.width and samples.size:
        return np.ascontiguousarray(samples).data.cast("B")
    return subtype.to_bytes(samples)
