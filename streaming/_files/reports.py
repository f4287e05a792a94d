"""The results of the file functions. Their fields are the keys of the commands' JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypedDict

from splinecodec._format import Header
from splinecodec._modes import Setting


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


@dataclass(frozen=True, kw_only=True)
class Info(Size):
    """What a stream's two ends say about it."""

    seconds: float
    subtype: str
    format_version: int
    mode: str  # "direct", "fixed-rate" or "fixed-quality"
    options: dict[str, Setting]  # the mode's, under the names of the keyword arguments
    effort: str
    frame_length: int
    pcm_sha256: str | None  # of a lossless stream
    channel_mask: int | None
    chunks: tuple[str, ...]  # the ids of the WAV chunks that it carries
    restorable: bool = False  # whether `decode_file(restore=True)` can rebuild its original


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The result of checking every byte of a stream."""

    ok: bool
    samplerate: int | None  # None if the header is unreadable
    damaged: tuple[Damage, ...]
    problems: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """What became of one file of a folder.

    `status` is "done" if it was coded; "copied"; "skipped" if its output was there already and is
    right; "differs" if that output holds something else, and was left alone; or "failed".
    """

    source: Path
    destination: Path | None
    status: Literal["done", "copied", "skipped", "differs", "failed"]
    message: str | None = None  # why it differs or failed, or why a recording was copied
    report: EncodeReport | DecodeReport | None = None  # if it was done


@dataclass(frozen=True, kw_only=True)
class FolderReport:
    """The result for a folder: its files in order, and how many there are of each status."""

    files: tuple[FileResult, ...]
    done: int
    skipped: int
    differs: int
    failed: int
    ignored: int  # files of other types
    copied: int = 0
    ignored_kinds: dict[str, int] = field(default_factory=dict)  # how many of those end in each suffix
    warnings: tuple[str, ...] = ()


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
