"""The work on one file of a folder. An executor may send a task to another process, so it holds only plain values."""

import errno
import os
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from splinecodec import DataError, Error, OptionError
from splinecodec._float_state import with_default_floats

from .._files.decode import DecodeOptions, write_audio
from .._files.encode import write_stream
from .._files.encoder_input import EncodeOptions, EncoderInput, open_encoder_input
from .._files.progress import Progress
from .._files.reports import DecodeReport, EncodeReport
from .._io import NOT_REGULAR, about, describe, folders_synced_later, identity_of, open_input, open_output
from .._restore import suffix_to_store
from .origins import SUFFIX_RECORD, USUAL_SUFFIX, restorable_name
from .results import FileResult, Status
from .up_to_date import Differs, OtherAudio, check_copy, check_decoded, check_encoded

_COPY_BYTES = 2**20
_WAY_OUT = "move it away if you need what it holds, or pass `force` to replace it"


@dataclass(frozen=True)
class Task(ABC):
    """Makes one output, or checks the one that is there."""

    source: Path
    destination: Path
    force: bool

    @with_default_floats
    def __call__(self, jobs: int = 1, progress: Progress | None = None) -> FileResult:
        try:
            if not stat.S_ISREG(os.stat(self.source).st_mode):
                raise DataError(about(self.source, NOT_REGULAR))
            with folders_synced_later():
                return self.run(jobs, progress)
        except Differs as difference:
            return self._result("differs", about(self.destination, f"{difference}; {_WAY_OUT}"))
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
        if not os.path.lexists(self.destination):
            return False
        if identity_of(self.destination) == identity_of(self.source):
            raise DataError(about(self.destination, "it is the input too; choose another output"))
        if self.force and self.destination.is_symlink():
            raise DataError(about(self.destination, "it is a link, and what it leads to is not replaced; remove it"))
        if not self.destination.is_file():
            raise DataError(about(self.destination, "something other than a file has this name; move it away"))
        return not self.force

    def _result(
        self, status: Status, message: str | None = None, report: EncodeReport | DecodeReport | None = None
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
        with open_input(self.source) as original:
            status = os.fstat(original.fileno())
            mode = status.st_mode & (stat.S_IRWXU | stat.S_IRWXG | stat.S_IRWXO)
            with open_output(self.destination, self.force, self.source, mode=mode) as copy:
                while data := original.read(_COPY_BYTES):
                    copy.write(data)
                    if progress:
                        progress(original.tell(), status.st_size)
        return self._result("copied")


class _NotRestorable(Exception):
    """No stream would give this source back whole."""


@dataclass(frozen=True)
class Encode(Task):
    """Encodes a recording."""

    options: EncodeOptions
    origin: str  # the name of the recording that the stream stands for
    copy_as: Path | None  # where the source is copied instead, if no stream could restore it
    alternative: Path | None  # where the stream goes instead, if the one at `destination` holds other audio

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.destination, self.copy_as, self.alternative) if path]

    def run(self, jobs: int, progress: Progress | None) -> FileResult:
        if self.alternative and self._holds_another_recording(jobs, progress):
            return replace(self, destination=self.alternative, alternative=None)(jobs, progress)
        if self.copy_as is None:
            return self._encode(jobs, progress)
        with open_input(self.source):  # A source that changes is an error, and no reason to copy it.
            return self._encode_or_copy(Copy(self.source, self.copy_as, self.force), jobs, progress)

    def _holds_another_recording(self, jobs: int, progress: Progress | None) -> bool:
        try:
            with open_encoder_input(self.source, self.options) as recording:
                check_encoded(self.source, recording, self.destination, jobs, progress)
        except (Differs, DataError) as reason:
            return isinstance(reason, OtherAudio | DataError)
        return False

    def _encode_or_copy(self, copy: Copy, jobs: int, progress: Progress | None) -> FileResult:
        has_stream, has_copy = os.path.lexists(self.destination), os.path.lexists(copy.destination)
        if has_copy and not has_stream:
            return copy(jobs, progress)
        try:
            result = self._encode(jobs, progress)
        except _NotRestorable:
            result = copy(jobs, progress)
            # Without `force` the stream was found to hold nothing that the copy lacks. It would be restored beside it.
            if has_stream and result.status == "copied" and (self.force or restorable_name(self.destination)):
                self.destination.unlink()
            return result
        except (DataError, OSError) as error:
            # A stream may be all that is left of the recording, so then someone must look.
            if has_stream or (isinstance(error, OSError) and error.errno != errno.ENAMETOOLONG):
                raise
            result = copy(jobs, progress)
            return replace(result, message=result.message or f"{describe(error)}. It was copied as it is")
        return copy(jobs, progress) if has_copy else result  # Restoring gives the name to the copy.

    def _encode(self, jobs: int, progress: Progress | None) -> FileResult:
        is_there = self._is_there()
        with open_encoder_input(self.source, self.options) as recording:
            if is_there:
                if not check_encoded(self.source, recording, self.destination, jobs, progress) and self.copy_as:
                    if recording.is_restorable() and not restorable_name(self.destination):
                        raise Differs("it holds the audio, but no record from which to restore the file")
                    raise _NotRestorable
                return self._result("skipped")
            self._require_restorable(recording)
            with open_output(self.destination, self.force, self.source) as file:
                report = write_stream(self.source, self._with_suffix_record(recording), file, jobs, progress)
                self._require_restorable(recording)
        return self._result("done", report=report)

    def _require_restorable(self, recording: EncoderInput) -> None:
        if self.copy_as and not recording.is_restorable():
            raise _NotRestorable

    def _with_suffix_record(self, recording: EncoderInput) -> EncoderInput:
        """Let the stream tell its source's suffix, where neither its name nor a trailer will."""
        suffix = suffix_to_store(self.origin, USUAL_SUFFIX)
        is_in_name = suffix and self.destination.stem == self.origin

        def records() -> Iterator[tuple[bytes, bytes]]:
            yield from recording.trailing_records()
            if suffix != USUAL_SUFFIX and not is_in_name and not recording.is_restorable():
                yield SUFFIX_RECORD, suffix.encode()

        return replace(recording, trailing_records=records)


@dataclass(frozen=True)
class Decode(Task):
    """Decodes a stream."""

    options: DecodeOptions

    def run(self, jobs: int, progress: Progress | None) -> FileResult:
        if self.options.restore:
            self.options.output_for(self.source)  # raises if there is no original, and so no name for an output
        if self._is_there():
            check_decoded(self.source, self.destination, self.options, jobs, progress)
            return self._result("skipped")
        report = write_audio(self.source, self.destination, self.options, self.force, jobs, progress)
        return self._result("done", report=report)
