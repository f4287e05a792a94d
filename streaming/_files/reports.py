"""The results of encoding and decoding one file. Their fields are the keys of the commands' JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypedDict

from splinecodec._format import Header


@dataclass(frozen=True, kw_only=True)
class Size:
    """How much audio there is, and what it takes when coded. Rates are None without samples."""

    samples: int  # per channel
    samplerate: int
    channels: int
    bytes: int
    bits_per_sample: float | None
    kbps: float | None
    theoretical_sqnr_db: float | None  # of direct mode's compandor on a Laplacian source


@dataclass(frozen=True, kw_only=True)
class EncodeReport(Size):
    """The result of encoding. A measured SQNR is infinite for an exact copy, and None for silence."""

    sqnr_db: float | None
    segmental_sqnr_db: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Damage:
    """Audio that is lost, from sample `start` up to `stop`; without `stop`, all the rest."""

    start: int
    stop: int | None


@dataclass(frozen=True, kw_only=True)
class DecodeReport(Size):
    """The result of decoding. `bytes` and the rates are those of the records that were decoded."""

    damaged: tuple[Damage, ...]
    warnings: tuple[str, ...]


class SizeFields(TypedDict):
    """The fields of `Size`, for building a report that extends it."""

    samples: int
    samplerate: int
    channels: int
    bytes: int
    bits_per_sample: float | None
    kbps: float | None
    theoretical_sqnr_db: float | None


def size_fields(header: Header, samples: int, size: int) -> SizeFields:
    """The size of `samples` per channel that take `size` bytes."""
    shape = header.shape
    return SizeFields(
        samples=samples,
        samplerate=shape.samplerate,
        channels=shape.channels,
        bytes=size,
        bits_per_sample=8 * size / (samples * shape.channels) if samples else None,
        kbps=8 * size * shape.samplerate / samples / 1000 if samples else None,
        theoretical_sqnr_db=header.mode.theoretical_sqnr_db,
    )


def defined(value: float) -> float | None:
    """None in place of NaN."""
    return None if math.isnan(value) else value
