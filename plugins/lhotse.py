"""Lets lhotse read .splc streams, from files and from bytes. Call `install` once."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import os
from collections.abc import Iterator
from typing import Any

from splinecodec import DataError, streaming
from splinecodec._format import MAGIC

__all__ = ["install"]


def install() -> None:
    """Put a backend for .splc before lhotse's current one, here and in the worker processes that start from now on."""
    from lhotse.audio import backend

    if not isinstance(current := backend.get_current_audio_backend(), _backend_class()):
        backend.set_current_audio_backend(_backend_class()(current))
    # A spawned worker starts afresh, and lhotse's own pools have no hook. But each inherits and unpickles this table.
    multiprocessing.current_process()._config[__name__] = _InstallsWhenUnpickled()  # type: ignore[attr-defined]


class _InstallsWhenUnpickled:
    def __reduce__(self) -> tuple[Any, ...]:
        return _installed, ()


def _installed() -> _InstallsWhenUnpickled:
    install()
    return _InstallsWhenUnpickled()


@functools.cache
def _backend_class() -> Any:
    from lhotse.audio import backend
    from lhotse.utils import compute_num_samples

    class SplineCodecBackend(backend.AudioBackend):  # type: ignore[misc]
        """It hands all other audio on. Inside lhotse's composite backend, libsndfile would claim all bytes first."""

        def __init__(self, other: Any = None) -> None:
            self._other = other or backend.get_default_audio_backend()

        def read_audio(
            self, path_or_fd: Any, offset: float = 0.0, duration: float | None = None, *more: Any, **options: Any
        ) -> Any:
            if not _is_stream(path_or_fd):
                return self._other.read_audio(path_or_fd, offset, duration, *more, **options)
            with _opened(path_or_fd) as file:
                file.seek(min(compute_num_samples(offset, file.samplerate), file.frames))
                frames = -1 if duration is None else compute_num_samples(duration, file.samplerate)
                return file.read(frames, "float32", always_2d=True).T, file.samplerate

        def info(self, path_or_fd: Any, *more: Any, **options: Any) -> Any:
            if not _is_stream(path_or_fd):
                return self._other.info(path_or_fd, *more, **options)
            with _opened(path_or_fd) as file:
                return backend.LibsndfileCompatibleAudioInfo(file.channels, file.frames, file.samplerate, file.duration)

        def supports_info(self) -> bool:
            return True

        def supports_save(self) -> Any:
            return self._other.supports_save()

        def save_audio(self, *arguments: Any, **options: Any) -> None:
            self._other.save_audio(*arguments, **options)

    return SplineCodecBackend


def _is_stream(file: Any) -> bool:
    if isinstance(file, str | os.PathLike):
        return os.fspath(file).lower().endswith(".splc")
    position, start = file.tell(), file.read(len(MAGIC))
    file.seek(position)
    return bool(start == MAGIC)


@contextlib.contextmanager
def _opened(file: Any) -> Iterator[streaming.AudioReader]:
    """Its errors are of the kind that lhotse's `fault_tolerant` options know."""
    from lhotse.audio.utils import AudioLoadingError

    try:
        with streaming.open(file) as opened:
            yield opened
    except (DataError, OSError) as error:
        raise AudioLoadingError(str(error)) from error
