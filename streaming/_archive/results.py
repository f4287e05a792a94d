"""The results of the folder functions. Their fields are the keys of the commands' JSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .._files.reports import DecodeReport, EncodeReport

Status = Literal["done", "copied", "skipped", "differs", "failed"]


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """What became of one file of a folder.

    `status` is "done" if it was coded; "copied"; "skipped" if its output was there already and is
    right; "differs" if that output holds something else, and was left alone; or "failed".
    """

    source: Path
    destination: Path | None
    status: Status
    message: str | None = None  # why it differs or failed, or why a recording was copied
    report: EncodeReport | DecodeReport | None = None  # if it was done


@dataclass(frozen=True, kw_only=True)
class FolderReport:
    """The result for a folder: its files in order, and how many there are of each status."""

    files: tuple[FileResult, ...]
    done: int
    copied: int
    skipped: int
    differs: int
    failed: int
    ignored: int  # files of other types
    ignored_kinds: dict[str, int]  # how many of those end in each suffix
    warnings: tuple[str, ...]
