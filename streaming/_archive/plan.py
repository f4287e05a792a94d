"""What is to become of each file of a tree, and the steps that encoding and decoding share in deciding it."""

import contextlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from splinecodec import DataError

from .._io import about, describe, identity_of, is_draft, make_folders, nothing_found
from .listing import Entry, Listing, Sources, kinds_of
from .origins import read_list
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


def require_work(sources: Sources, listing: Listing, work: object, suffixes: Iterable[str]) -> None:
    """Refuse sources in which there is nothing to do."""
    if not work and not listing.errors:
        first = sources if isinstance(sources, str | os.PathLike) else sources[0]
        raise DataError(about(first, nothing_found(suffixes)))


def make_plan(listing: Listing, tasks: list[Task], ignored: list[Entry], every_folder: bool) -> Plan:
    """Make the folders, and withdraw any task that would replace a source or another task's output."""
    plan = Plan([], [], listing.warnings, kinds_of(ignored), {listing.target, listing.target.parent})
    for task in tasks:
        folder = task.destination.parent
        while folder not in plan.folders:
            plan.folders.add(folder)
            folder = folder.parent
    if every_folder:
        plan.folders.update(listing.target / entry.name for entry in listing.folders)
    errors = listing.errors + (_make_folders(listing, plan.folders) if tasks or every_folder else [])
    plan.failures += (failure(Path(error.filename), describe(error)) for error in errors)
    _remove_drafts(tasks, listing)

    in_use = {identity_of(task.source): "an input" for task in tasks if task.force}
    for task in tasks:
        replaced = {identity_of(path): path for path in task.outputs if task.force and os.path.lexists(path)}
        if clash := next((identity for identity in replaced if identity and identity in in_use), None):
            plan.failures.append(
                failure(task.source, f"{replaced[clash]} is {in_use[clash]} too; choose another output")
            )
        else:  # `force` is for what is there now. Whatever appears later is another task's, under a second name.
            plan.tasks.append(replace(task, force=bool(replaced)))
            in_use.update(dict.fromkeys(replaced, f"the output of {task.source}"))
    return plan


def failure(source: Path, message: str) -> FileResult:
    """The result for something that no task will work on."""
    return FileResult(source=source, destination=None, status="failed", message=message)


def _make_folders(listing: Listing, needed: set[Path]) -> list[OSError]:
    """Each is no more open than its source."""
    errors = []
    lone = listing.folders[0].path if listing.folders and listing.folders[0].name == Path() else None
    make_folders(listing.target, lone)
    for entry in listing.folders:
        try:
            if (folder := listing.target / entry.name) in needed:
                make_folders(folder, entry.path)
        except OSError as error:
            errors.append(error)
    return errors


def _remove_drafts(tasks: list[Task], listing: Listing) -> None:
    """Remove what a killed run left of these very outputs. Other drafts may be those of a run that is going on."""
    outputs = {path for task in tasks for path in task.outputs}
    kept = outputs | {entry.path for entry in listing.files}
    for folder in {path.parent for path in outputs}:
        with contextlib.suppress(OSError, DataError):
            for draft in filter(is_draft, folder.glob(".*.part")):
                is_ours = folder / draft.name[1:].rsplit(".", 2)[0] in outputs
                if is_ours and draft not in kept and draft.name not in read_list(folder):
                    draft.unlink()
