"""The work on one file of a folder. A task is sent to other processes, so it holds only plain values."""

from __future__ import annotations

import errno
import os
import stat
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from splinecodec import DataError, Error, OptionError

from .._files.decode import DecodeOptions, write_audio
from .._files.encode import write_stream
from .._files.progress import Progress
from .._files.recording import Encoding, Recording, open_recording
from .._files.reports import DecodeReport, EncodeReport
from .._io import NOT_REGULAR, about, describe, folders_synced_later, open_output
from .names import original_name
from .results import FileResult
from .up_to_date import Differs, check_copy, check_decoded, check_encoded

_COPY_BYTES = 2**20


@dataclass(frozen=True)
class Task(ABC):
    """Makes one output, or checks the one that is there."""

    source: Path
    destination: Path
    force: bool

    def __call__(self, jobs: int = 1, progress: Progress | None = None) -> FileResult:
        try:
            if not stat.S_ISREG(os.stat(self.source).st_mode):
                raise DataError(about(self.source, NOT_REGULAR))
            with folders_synced_later():
                return self.run(jobs, progress)
        except Differs as difference:
            return self._result("differs", about(self.destination, f"{difference}; pass `force` to make it again"))
        except OptionError as error:  # An option may suit one file's rate and not another's.
            return self._result("failed", about(self.source, str(error)))
        except (Error, OSError) as error:
            return self._result("failed", describe(error))

    @property
    def outputs(self) -> list[Path]:
        """The files that it may write."""
        return [self.destination]

    @abstractmethod
    def run(self, jobs: int, progress: Progress | None) -> FileResult:
        """Do the work, and raise what goes wrong."""

    def _is_there(self) -> bool:
        """Whether there is an output to check rather than to make."""
        if not os.path.exists(self.destination):
            return False
        if not self.destination.is_file():
            raise DataError(about(self.destination, "something other than a file has this name; move it away"))
        if os.path.realpath(self.destination) == os.path.realpath(self.source):
            raise DataError(about(self.destination, "it is the input too; choose another output"))
        return not self.force

    def _result(
        self,
        status: Literal["done", "copied", "skipped", "differs", "failed"],
        message: str | None = None,
        report: EncodeReport | DecodeReport | None = None,
    ) -> FileResult:
        return FileResult(
            source=self.source, destination=self.destination, status=status, message=message, report=report
        )


@dataclass(frozen=True)
class Copy(Task):
    """Copies a file, with its modification time and no more than its permissions."""

    def run(self, jobs: int, progress: Progress | None) -> FileResult:
        if self._is_there():
            check_copy(self.source, self.destination, progress)
            return self._result("skipped")
        with open(self.source, "rb") as original:
            status = os.fstat(original.fileno())
            mode = status.st_mode & (stat.S_IRWXU | stat.S_IRWXG | stat.S_IRWXO)
            with open_output(self.destination, self.force, self.source, mode=mode) as copy:
                while data := original.read(_COPY_BYTES):
                    copy.write(data)
                    if progress:
                        progress(original.tell(), status.st_size)
        return self._result("copied")


@dataclass(frozen=True)
class Encode(Task):
    """Encodes a recording. With `copy_as`, one that could not be restored is copied there instead."""

    encoding: Encoding
    copy_as: Path | None = None

    @property
    def outputs(self) -> list[Path]:
        return [self.destination, self.copy_as] if self.copy_as else [self.destination]

    def run(self, jobs: int, progress: Progress | None) -> FileResult:
        if self.copy_as is None:
            return self._encode(jobs, progress)
        copy = Copy(self.source, self.copy_as, self.force)
        if os.path.lexists(self.copy_as) and not self._has_stream():
            return copy(jobs, progress)
        try:
            return self._encode(jobs, progress)
        except _NotRestorable:
            result = copy(jobs, progress)
            if self.force and result.status == "copied" and self._has_stream():
                self.destination.unlink()  # The copy replaces it.
            return result
        except (DataError, OSError) as error:
            # A stream may be all that is left of the recording, so then someone must look.
            if self._has_stream() or (isinstance(error, OSError) and error.errno != errno.ENAMETOOLONG):
                raise
            result = copy(jobs, progress)
            return replace(result, message=result.message or f"{describe(error)}. It was copied as it is")

    def _has_stream(self) -> bool:
        """Whether an earlier run left one, as far as can be told, of this recording and not another of its stem."""
        return os.path.lexists(self.destination) and original_name(self.destination) in (None, self.source.name)

    def _encode(self, jobs: int, progress: Progress | None) -> FileResult:
        is_there = self._is_there()
        with open_recording(self.source, self.encoding) as recording:
            if is_there:
                if not check_encoded(self.source, recording, self.destination, jobs, progress) and self.copy_as:
                    self._require_restorable(recording)
                    raise Differs("it holds the audio, but no record from which to restore the file")
                return self._result("skipped")
            self._require_restorable(recording)
            with open_output(self.destination, self.force, self.source) as file:
                report = write_stream(self.source, recording, file, jobs, progress)
                self._require_restorable(recording)
        return self._result("done", report=report)

    def _require_restorable(self, recording: Recording) -> None:
        if self.copy_as and not recording.fidelity():
            raise _NotRestorable


class _NotRestorable(Exception):
    """No stream would give this source back."""


@dataclass(frozen=True)
class Decode(Task):
    """Decodes a stream."""

    wanted: DecodeOptions

    def run(self, jobs: int, progress: Progress | None) -> FileResult:
        if self.wanted.restore:
            self.wanted.output_for(self.source)  # raises if there is no original, and so no name for an output
        if self._is_there():
            check_decoded(self.source, self.destination, self.wanted, jobs, progress)
            return self._result("skipped")
        report = write_audio(self.source, self.destination, self.wanted, self.force, jobs, progress)
        return self._result("done", report=report)
