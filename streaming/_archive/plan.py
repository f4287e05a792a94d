"""What is to become of each file of a tree, and the steps that encoding and decoding share in deciding it."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from splinecodec import DataError

from .._io import about, describe, make_folders, nothing_found
from .listing import Entry, Listing, Sources, kinds_of
from .names import output_names
from .results import FileResult
from .tasks import Task


@dataclass
class Plan:
    """The tasks, whose folders are made already, and what is known without them."""

    tasks: list[Task]
    failures: list[FileResult]
    warnings: list[str]
    ignored_kinds: dict[str, int]
    folders: set[Path]  # those that gain entries


def split(files: list[Entry], chosen: Collection[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The chosen files and the rest, both in order."""
    return [entry for entry in files if entry in chosen], [entry for entry in files if entry not in chosen]


def require_work(sources: Sources, listing: Listing, work: object, suffixes: Iterable[str]) -> None:
    """Refuse sources in which there is nothing to do."""
    if not work and not listing.errors:
        first = sources if isinstance(sources, str | os.PathLike) else sources[0]
        raise DataError(about(first, nothing_found(suffixes)))


def names_for(listing: Listing, files: list[Entry], suffix: str, copies: list[Path]) -> dict[Entry, Path]:
    """Each file's output, clear of the copies and the folders."""
    reserved = copies + [folder.name for folder in listing.folders]
    return dict(zip(files, output_names([entry.name for entry in files], suffix, reserved), strict=True))


def prepared(listing: Listing, tasks: list[Task], ignored: list[Entry], every_folder: bool) -> Plan:
    """Make the folders, each no more open than its source, and withdraw any task that would replace a source."""
    needed = {listing.target, listing.target.parent}
    for task in tasks:
        folder = task.destination.parent
        while folder not in needed:
            needed.add(folder)
            folder = folder.parent
    errors = list(listing.errors)
    lone = listing.folders[0].path if listing.folders and listing.folders[0].name == Path() else None
    if tasks or every_folder:
        make_folders(listing.target, lone)
    for entry in listing.folders:
        try:
            if (folder := listing.target / entry.name) in needed or every_folder:
                make_folders(folder, entry.path)
        except OSError as error:
            errors.append(error)
    plan = Plan(
        [], [failure(Path(e.filename), describe(e)) for e in errors], listing.warnings, kinds_of(ignored), needed
    )
    forced = {_identity(task.source) for task in tasks if task.force} - {None}
    for task in tasks:
        if forced and (inputs := [output for output in task.outputs if _identity(output) in forced]):
            plan.failures.append(failure(task.source, f"{inputs[0]} is an input too; choose another output"))
        else:
            plan.tasks.append(task)
    return plan


def _identity(path: Path) -> str | None:
    return os.path.realpath(path) if os.path.exists(path) else None


def failure(source: Path, message: str) -> FileResult:
    """The result for something that no task will work on."""
    return FileResult(source=source, destination=None, status="failed", message=message)
