"""Whole folders: each file of one tree becomes a file of another, in parallel."""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
import os
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from splinecodec import DataError, Error, OptionError
from splinecodec._errors import whole_number
from splinecodec._options import Options, check_options, make_header

from .._io import (
    AUDIO_SUFFIXES,
    RAW_SUFFIXES,
    STREAM_SUFFIX,
    PathName,
    about,
    describe,
    has_suffix,
    nothing_found,
    tree_under,
)
from .decode import check_part, decode_file
from .encode import Progress, check_raw_layout, encode_file
from .reports import DecodeReport, EncodeReport
from .seek import WholeStream, open_stream

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_JOBS = 1024
_IN_FLIGHT = 4096  # enough to keep a large cluster busy, without a future for every file of a corpus


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """What became of one file of a folder.

    `status` is "done"; "skipped" if its output was there already; "differs" if that output was
    made with other options or from an older source, and was left alone; or "failed".
    """

    source: Path
    destination: Path | None
    status: Literal["done", "skipped", "differs", "failed"]
    message: str | None = None  # why it differs or failed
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


@dataclass(frozen=True)
class _Task:
    """The work on one file. It is sent to other processes, so it holds only plain values."""

    convert: Callable[[Path, Path], EncodeReport | DecodeReport]
    force: bool
    options: Options | None = None  # those that an existing .splc output should have

    def __call__(self, source: Path, destination: Path) -> FileResult:
        result = functools.partial(FileResult, source=source, destination=destination)
        try:
            if not source.is_file() and source.exists():
                raise DataError(about(source, "not a regular file; pass it on its own"))
            if not self.force and destination.is_file():
                if difference := self._difference(source, destination):
                    return result(
                        status="differs", message=about(destination, f"{difference}; pass `force` to make it again")
                    )
                return result(status="skipped")
            destination.parent.mkdir(parents=True, exist_ok=True)
            return result(status="done", report=self.convert(source, destination))
        except OptionError as error:  # An option may suit one file's rate and not another's.
            return result(status="failed", message=about(source, str(error)))
        except (Error, OSError) as error:
            return result(status="failed", message=describe(error))

    def _difference(self, source: Path, destination: Path) -> str | None:
        if self.options is not None:
            try:
                with open_stream(destination) as file:
                    found = WholeStream(file).header
            except DataError:
                return "it is no whole .splc stream"
            shape = found.shape
            if found != make_header(shape.samplerate, shape.channels, self.options, shape.subtype.name):
                used = ", ".join(
                    f"{name} {value}" if isinstance(value, str) else f"{name} {value:g}"
                    for name, value in found.mode.options.items()
                )
                frame_ms = 1000 * shape.frame_length / shape.samplerate
                return f"it was made with other options ({used}, effort {found.effort}, frames of {frame_ms:.3g} ms)"
        if source.stat().st_mtime > destination.stat().st_mtime + 2:  # FAT keeps times to two seconds.
            return "its source has changed since it was made"
        return None


def encode_folder(
    source: PathName,
    destination: PathName,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    force: bool = False,
    raw: bool = False,
    samplerate: int | None = None,
    channels: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> FolderReport:
    """Encode every audio file below a folder into the same place below another.

    A bad file is reported and the rest go on. Run again, it makes only what is missing.

    Args:
        executor: any `concurrent.futures.Executor` whose workers see both folders.
        jobs: without an executor, the number of threads; by default one for each core.
        force: make existing outputs again.
        raw, samplerate, channels: as for `encode_file`; with `raw`, the .raw and .pcm files are taken.
        progress: called with the files done and their total.
        **options: as for `encode_file`.
    """
    check_raw_layout(raw, samplerate, channels)
    check_options(options)
    convert = functools.partial(encode_file, force=force, raw=raw, samplerate=samplerate, channels=channels, **options)
    suffixes = RAW_SUFFIXES if raw else AUDIO_SUFFIXES
    return _mirror(
        source, destination, suffixes, STREAM_SUFFIX, _Task(convert, force, options), executor, jobs, progress
    )


def decode_folder(
    source: PathName,
    destination: PathName,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    force: bool = False,
    raw: bool = False,
    start: float | None = None,
    duration: float | None = None,
    recover: bool = False,
    max_samples: int | None = None,
    progress: Progress | None = None,
) -> FolderReport:
    """Decode every .splc file below a folder to WAV, in the same place below another.

    The arguments are those of `encode_folder` and `decode_file`.
    """
    check_part(start, duration, recover)
    convert = functools.partial(
        decode_file, force=force, raw=raw, start=start, duration=duration, recover=recover, max_samples=max_samples
    )
    suffix = ".raw" if raw else ".wav"
    return _mirror(source, destination, [STREAM_SUFFIX], suffix, _Task(convert, force), executor, jobs, progress)


def job_count(jobs: int | None) -> int:
    """`jobs`, checked; by default the cores that this process may use."""
    if jobs is not None:
        return whole_number("jobs", jobs, 1, MAX_JOBS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def output_names(names: list[Path], suffix: str) -> list[Path]:
    """A distinct output for each input, also on a file system that ignores case.

    The suffix is replaced. Where that would merge inputs it is added instead, then numbered.
    """
    plain = [name.with_suffix("" if name.stem.lower().endswith(suffix) else suffix) for name in names]
    counts = collections.Counter(_folded(name) for name in plain)
    taken = {name for name, count in counts.items() if count == 1}
    outputs = []
    for name, output in zip(names, plain, strict=True):
        if counts[_folded(output)] > 1:
            numbers = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
            candidates = (Path(f"{name}{number}{suffix}") for number in numbers)
            output = next(candidate for candidate in candidates if _folded(candidate) not in taken)
            taken.add(_folded(output))
        outputs.append(output)
    return outputs


def _folded(name: Path) -> str:
    return unicodedata.normalize("NFC", str(name)).casefold()


def _mirror(
    source: PathName,
    destination: PathName,
    suffixes: Iterable[str],
    suffix: str,
    task: _Task,
    executor: Executor | None,
    jobs: int | None,
    progress: Progress | None,
) -> FolderReport:
    from concurrent.futures import ThreadPoolExecutor

    if executor and jobs is not None:
        raise OptionError("an executor has its own number of workers, so leave `jobs` out")
    # Absolute, since the workers may stand in another folder.
    root, target = Path(source).absolute(), Path(destination).absolute()
    if target.exists() and not target.is_dir():
        raise OptionError(f"{destination} is a file; a folder's output must be a folder")
    os.scandir(root).close()  # raises if it is no readable folder
    tree = tree_under(root, skip=target)
    files, errors = tree.files, tree.errors
    names = [file.relative_to(root) for file in files if has_suffix(file, suffixes)]
    if not names and not errors:
        raise DataError(about(source, nothing_found(suffixes)))
    pairs = [(root / name, target / output) for name, output in zip(names, output_names(names, suffix), strict=True)]
    with contextlib.nullcontext(executor) if executor else ThreadPoolExecutor(job_count(jobs)) as workers:
        results = _run(task, pairs, workers, progress)
    results += [
        FileResult(source=Path(e.filename), destination=None, status="failed", message=describe(e)) for e in errors
    ]
    counts = collections.Counter(result.status for result in results)
    return FolderReport(
        files=tuple(results),
        done=counts["done"],
        skipped=counts["skipped"],
        differs=counts["differs"],
        failed=counts["failed"],
        ignored=len(files) - len(names),
    )


def _run(
    task: _Task, pairs: list[tuple[Path, Path]], executor: Executor, progress: Progress | None
) -> list[FileResult]:
    from concurrent.futures import BrokenExecutor

    futures = (executor.submit(task, *pair) for pair in pairs)
    results: list[FileResult] = []
    waiting = collections.deque(itertools.islice(futures, _IN_FLIGHT))
    try:
        while waiting:
            results.append(waiting[0].result())
            waiting.popleft()
            waiting.extend(itertools.islice(futures, 1))
            if progress:
                progress(len(results), len(pairs))
    except BrokenExecutor:
        raise Error("a worker process died, perhaps for lack of memory; run again to finish the rest") from None
    finally:
        for future in waiting:
            future.cancel()
    return results
