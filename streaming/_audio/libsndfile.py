"""Decodes compressed audio through soundfile, which is imported only when it is needed.

libsndfile believes the lengths that it reads or guesses, and stops there without a word. So it is
shown a view (splice.py) whose length a caller has checked, and never the file itself.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from splinecodec import DataError
from splinecodec._samples import Samples, subtype_named

from .helper import Helper
from .source import DecodingError, Source, check_layout
from .speakers import Order
from .splice import Splice
from .tags import Tags, info_chunk
from .window import Part, Window

_BLOCK_SAMPLES = 2**16
_UNKNOWN_LENGTH = 2**62


class RefusalError(DataError):
    """libsndfile does not open a file. Another library still may."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the audio file cannot be read ({reason}); get an intact copy, or convert it with ffmpeg")


class Sound:
    """One file in libsndfile, as a context manager."""

    def __init__(self, file: Window, parts: Sequence[Part]) -> None:
        self._view, self._call = Splice(file, parts), Helper()
        self._sound: Any = None
        self.count = 0  # the samples per channel read so far

    def __enter__(self) -> Sound:
        import soundfile

        class Sequential(soundfile.SoundFile):  # type: ignore[misc]
            def seekable(self) -> bool:
                return False  # soundfile would seek after each read, which fails where a length is unknown.

        with contextlib.ExitStack() as stack:
            stack.push(self)
            try:
                self._sound = sound = self._call(Sequential, self._view)
            except soundfile.LibsndfileError as error:
                self._view.check()
                raise RefusalError(error.error_string.rstrip(".")) from None
            check_layout(sound.samplerate, sound.channels)
            stack.pop_all()
        self.format: str = sound.format
        self.samplerate: int = sound.samplerate
        self.channels: int = sound.channels
        self.subtype = subtype_named(sound.subtype)
        self.length: int | None = sound.frames if sound.frames < _UNKNOWN_LENGTH else None
        return self

    def __exit__(self, *_: object) -> None:
        if self._sound is not None:
            self._call(self._sound.close)
        self._call.close()

    def blocks(self, stop: int | None = None) -> Iterator[Samples]:
        """The next samples, up to sample `stop` or until libsndfile has no more."""
        import soundfile

        step = max(1, _BLOCK_SAMPLES // self.channels)
        while wanted := step if stop is None else min(step, stop - self.count):
            try:
                block = self._call(self._sound.read, wanted, self.subtype.dtype.name, True)
            except soundfile.LibsndfileError as error:
                self._view.check()
                reason = error.error_string.rstrip(".").removeprefix("Error : ")
                raise DecodingError(self.format.replace("OGG", "Ogg"), self.count, self.samplerate, reason) from None
            self._view.check()
            if not len(block):
                return
            self.count += len(block)
            yield block

    def texts(self) -> dict[str, str]:
        """The ten kinds of tags that libsndfile shows."""
        return dict(self._sound.copy_metadata())

    def source(self, stop: int | None = None, order: Order | None = None) -> Source:
        """The source for the samples up to `stop`. Channels in this `order` are put in WAV's."""
        blocks = self.blocks(stop)
        if order:
            blocks = (block.take(order.places, axis=1) for block in blocks)
        tags = Tags(order and order.mask, info_chunk(self.texts()))
        return Source(self.samplerate, self.channels, self.subtype, blocks, stop or self.length, tags)

    @property
    def coding(self) -> str:
        """The coding in the file, by soundfile's name."""
        return str(self._sound.subtype)

    @property
    def log(self) -> str:
        """What libsndfile noted about the header."""
        return str(self._sound.extra_info)
