"""Whole files or crops, one or many at a time."""

import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import DTypeLike

from splinecodec import OptionError
from splinecodec._float_state import with_default_floats
from splinecodec._samples import Samples, for_caller, output_dtype
from splinecodec._stream import DEFAULT_MAX_SAMPLES, allocate

from ..byte_range import Location
from ..limits import check_max_samples, check_size
from ..seekable_stream import Part, decode
from .opening import Audio, OtherAudio, open_audio

Bounds = int | Iterable[int | None] | None
_MOST_WAITING_SAMPLES = 2**22


@with_default_floats
def read(
    file: Location,
    *,
    start: int = 0,
    stop: int | None = None,
    dtype: DTypeLike | None = None,
    always_2d: bool = False,
    max_samples: int | None = None,
    offset: int | None = None,
    size: int | None = None,
) -> tuple[Samples, int]:
    """Return samples `start` up to `stop` of a .splc stream or other audio, and their rate.

    The samples are exactly those of a full decode, and the time does not grow with the file.

    Args:
        file, offset, size: as for `open`.
        start, stop: in samples per channel, as in a slice: negative ones count from the end.
        dtype, always_2d: as for `splinecodec.decode`.
        max_samples: refuse to return more over all channels; by default 2³¹, or the limit of `decode_file`.
    """
    batch = _Batch(dtype, always_2d, max_samples)
    batch.add(open_audio(file, offset, size), start, stop)
    return batch.finish()[0]


@with_default_floats
def read_many(
    sources: Iterable[Location | tuple[Location, int, int | None]],
    start: Bounds = None,
    stop: Bounds = None,
    dtype: DTypeLike | None = None,
    *,
    always_2d: bool = False,
    max_samples: int | None = None,
) -> list[tuple[Samples, int]]:
    """`read` for a batch, which is quicker: the pages of different streams are decoded side by side.

    Args:
        sources: as for `open`, or each a tuple (source, offset, size).
        start, stop: one for each source, or one for all.
        dtype, always_2d, max_samples: as for `read`.
    """
    if isinstance(sources, str | bytes | os.PathLike) or hasattr(sources, "read"):
        raise OptionError("`sources` is a list of files; for one file, use read")
    places: list[Any] = [source if isinstance(source, tuple) else (source,) for source in sources]
    starts, stops = _for_each("start", start, len(places)), _for_each("stop", stop, len(places))
    batch = _Batch(dtype, always_2d, max_samples)
    for number, (place, *part) in enumerate(zip(places, starts, stops, strict=True)):
        batch.add(open_audio(*place, label=f"source {number}"), *part)
    return batch.finish()


def _for_each(name: str, bounds: Bounds, count: int) -> Iterable[int | None]:
    if not isinstance(bounds, Iterable):
        return itertools.repeat(bounds, count)
    if len(each := list(bounds)) != count:
        raise OptionError(f"`{name}` has {len(each)} entries for {count} sources; give one for each")
    return each


class _Batch:
    """Sets aside an array for each file, and fills them when enough pages wait, or at `finish`."""

    def __init__(self, dtype: DTypeLike | None, always_2d: bool, max_samples: int | None) -> None:
        self._dtype = None if dtype is None else output_dtype(dtype)
        self._always_2d, self._max_samples = always_2d, check_max_samples(max_samples)
        self._results: list[tuple[Samples, int]] = []
        self._waiting: dict[bytes, list[Part]] = {}  # by their header
        self._samples = 0

    def add(self, audio: Audio, start: int | None, stop: int | None) -> None:
        """Take a part of this audio, and close its file."""
        for part in self._parts(audio, start, stop):
            self._waiting.setdefault(part.stream.header.packed, []).append(part)
            self._samples += part.out.size
            if self._samples >= _MOST_WAITING_SAMPLES:
                self.finish()

    def finish(self) -> list[tuple[Samples, int]]:
        """Decode all pages that wait, and return the results so far."""
        for parts in self._waiting.values():
            decode(parts)
        self._waiting, self._samples = {}, 0
        return self._results

    def _parts(self, audio: Audio, start: int | None, stop: int | None) -> Iterator[Part]:
        with audio.file.source:
            shape, span = audio.shape, _span(audio.length, start, stop)
            start, stop, dtype = span.start, span.start + len(span), self._dtype or shape.subtype.exact_dtype
            check_size(shape, len(span), audio.file.size, self._max_samples)
            if self._max_samples is None:
                check_size(shape, len(span), audio.file.size, DEFAULT_MAX_SAMPLES)
            if isinstance(audio, OtherAudio):
                out = audio.read(start, stop)
            else:
                out, source_hash = allocate(len(span), shape.channels, dtype), audio.hash_for(start, stop)
                for pages in audio.pages(start, stop):
                    at = pages.position - start
                    yield Part(audio, pages, max(0, -at), out[max(0, at) : at + pages.samples], source_hash)
            self._results.append((for_caller(out, dtype, self._always_2d), shape.samplerate))


def _span(length: int, start: int | None, stop: int | None) -> range:
    try:
        return range(length)[start:stop]
    except TypeError:
        raise OptionError(f"start and stop are whole numbers of samples, not {start!r} and {stop!r}") from None
