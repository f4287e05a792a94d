"""The results of encoding and decoding one file. Their fields are the keys of the commands' JSON."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from splinecodec._format import Header
from splinecodec._metrics import Meter
from splinecodec._samples import Shape


@dataclass(frozen=True, kw_only=True)
class Size:
    """How much audio there is, how it is coded, and what it then takes. Rates are None without samples."""

    mode: str  # "direct", "fixed-rate", "fixed-quality", "archive", "fastest" or "adaptive"
    lossless: bool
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

    source_bytes: int | None  # None for a pipe or a device
    sqnr_db: float | None
    segmental_sqnr_db: float | None
    offset_share: float  # the part of the source's power, from 0 to 1, that is a constant offset
    sqnr_without_offset_db: float | None  # None unless that part is large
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


def size_fields(header: Header, samples: int, size: int) -> dict[str, Any]:
    """The fields of `Size`, for `samples` per channel that take `size` bytes."""
    mode, fields = header.mode, rate_fields(header.shape, samples, size)
    return {**fields, "mode": mode.name, "lossless": mode.lossless, "theoretical_sqnr_db": mode.theoretical_sqnr_db}


def rate_fields(shape: Shape, samples: int, size: int) -> dict[str, Any]:
    """Those of them that audio in any format has."""
    return {
        "samples": samples,
        "samplerate": shape.samplerate,
        "channels": shape.channels,
        "bytes": size,
        "bits_per_sample": 8 * size / (samples * shape.channels) if samples else None,
        "kbps": 8 * size * shape.samplerate / samples / 1000 if samples else None,
    }


def encode_report(
    header: Header, samples: int, size: int, meter: Meter, warnings: Iterable[str] = (), source_bytes: int | None = None
) -> EncodeReport:
    """The report on `samples` per channel that were coded to `size` bytes."""
    return EncodeReport(
        **size_fields(header, samples, size),
        source_bytes=source_bytes,
        sqnr_db=defined(meter.sqnr_db),
        segmental_sqnr_db=defined(meter.segmental_sqnr_db),
        offset_share=meter.offset_share,
        sqnr_without_offset_db=meter.sqnr_without_offset_db,
        warnings=tuple(warnings),
    )


def defined(value: float) -> float | None:
    """None in place of NaN."""
    return None if math.isnan(value) else value
