"""The codings that bytes of audio may have: the PCM of each sample format, signed bytes, and G.711."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._errors import one_of
from .pcm import SUBTYPES, Bytes, Samples, Subtype

_Integers = NDArray[np.int32]
_MU_LAW_BIAS, _MU_LAW_TOP = 33, 8191  # in G.711's 14-bit units
_A_LAW_TOGGLE = 0x55  # A-law sends every other bit inverted


@dataclass(frozen=True)
class ByteCoding:
    """A coding of one byte a sample. It reads and writes bytes as a `Subtype` does."""

    name: str
    subtype: Subtype  # the sample format that holds all of its values
    _expand: Callable[[_Integers], _Integers]  # bytes to 16-bit values
    _compress: Callable[[_Integers], _Integers]
    width: int = 1

    @functools.cached_property
    def values(self) -> NDArray[np.int16]:
        """The sample that each of the 256 bytes stands for."""
        return self._expand(np.arange(256, dtype=np.int32)).astype(np.int16)

    @functools.cached_property
    def _codes(self) -> NDArray[np.uint8]:
        every_sample = np.arange(2**16, dtype=np.uint16).view(np.int16)
        return self._compress(every_sample.astype(np.int32)).astype(np.uint8)

    def from_bytes(self, data: Bytes) -> Samples:
        """Read bytes into a flat array."""
        return self.values[np.frombuffer(data, np.uint8)]

    def to_bytes(self, samples: Samples) -> bytes:
        """Write samples as interleaved bytes."""
        return self.to_buffer(samples).tobytes()

    def to_buffer(self, samples: Samples) -> memoryview:
        """The same bytes, without a further copy."""
        return self._codes[self.subtype.round(samples).view(np.uint16).reshape(-1)].data


def _bit_lengths(numbers: _Integers) -> _Integers:
    lengths: _Integers = np.frexp(numbers)[1]
    return lengths


# A G.711 byte is a sign, a segment of three bits and a step of four. Each segment doubles the step.


def _signed(codes: _Integers, magnitudes: _Integers) -> _Integers:
    samples: _Integers = np.where(codes & 0x80, magnitudes, -magnitudes)
    return samples


def _expand_mu_law(codes: _Integers) -> _Integers:
    segment, step = ~codes >> 4 & 7, ~codes & 15
    magnitude = 4 * (((2 * step + _MU_LAW_BIAS) << segment) - _MU_LAW_BIAS)
    return _signed(codes, magnitude)


def _compress_mu_law(samples: _Integers) -> _Integers:
    biased = np.minimum(np.abs(samples) // 4 + _MU_LAW_BIAS, _MU_LAW_TOP)
    segment = _bit_lengths(biased) - 6
    codes: _Integers = (segment << 4 | biased >> (segment + 1) & 15) ^ np.where(samples < 0, 0x7F, 0xFF)
    return codes


def _expand_a_law(codes: _Integers) -> _Integers:
    segment, step = (codes ^ _A_LAW_TOGGLE) >> 4 & 7, (codes ^ _A_LAW_TOGGLE) & 15
    magnitude = 8 * np.where(segment, (2 * step + 33) << np.maximum(segment - 1, 0), 2 * step + 1)
    return _signed(codes, magnitude)


def _compress_a_law(samples: _Integers) -> _Integers:
    magnitude = np.minimum(np.abs(samples) // 16, 2047)
    segment = np.maximum(_bit_lengths(magnitude) - 4, 0)
    step = magnitude >> np.maximum(segment - 1, 0) & 15
    codes: _Integers = (np.where(samples < 0, 0, 0x80) | segment << 4 | step) ^ _A_LAW_TOGGLE
    return codes


def _expand_signed(codes: _Integers) -> _Integers:
    return codes << 24 >> 16


def _compress_signed(samples: _Integers) -> _Integers:
    return samples >> 8


Coding = Subtype | ByteCoding
BYTE_CODINGS = {
    coding.name: coding
    for coding in (
        ByteCoding("ULAW", SUBTYPES["PCM_16"], _expand_mu_law, _compress_mu_law),
        ByteCoding("ALAW", SUBTYPES["PCM_16"], _expand_a_law, _compress_a_law),
        ByteCoding("PCM_S8", SUBTYPES["PCM_U8"], _expand_signed, _compress_signed),
    )
}
CODINGS: dict[str, Coding] = {**BYTE_CODINGS, **SUBTYPES}


def coding_named(name: object, option: str = "coding") -> Coding:
    """Look a coding up by soundfile's name. A refusal names this option."""
    return CODINGS[one_of(option, name.upper() if isinstance(name, str) else name, CODINGS)]


def subtype_of(coding: Coding) -> Subtype:
    """The sample format that holds all of a coding's values."""
    return coding.subtype if isinstance(coding, ByteCoding) else coding
