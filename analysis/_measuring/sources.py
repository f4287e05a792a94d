"""What `compare` can measure: files, arrays, and random samples of a density."""

from __future__ import annotations

import contextlib
import numbers
import os
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from splinecodec import OptionError
from splinecodec._compandor import Density, density_named
from splinecodec._errors import whole_number
from splinecodec._samples import MAX_SAMPLERATE, SUBTYPE_OF_DTYPE, Samples, as_samples, check_range
from splinecodec.streaming._audio import Source
from splinecodec.streaming._files.encoder_input import EncodeOptions, open_encoder_input
from splinecodec.streaming._io import AUDIO_SUFFIXES, Input, expand_folders, name_of

from .._theory import SAMPLES, listed
from .clip import SYNTHETIC_DEVIATION, Clip

Audio = Input | Samples
_SYNTHETIC_SAMPLERATE = 8000
_BLOCK_SAMPLES = 2**16


@dataclass(frozen=True)
class Entry:
    """One of a result's `files`, before it is read."""

    name: str
    audio: Audio | Density
    samplerate: int = _SYNTHETIC_SAMPLERATE  # unless it is a file, which knows its own
    coded: Input | None = None  # what `name` names, if that is to be measured against the audio
    max_samples: int | None = None

    @contextlib.contextmanager
    def opened(self) -> Iterator[Clip]:
        """Its samples."""
        with tempfile.TemporaryFile() as spool:
            if isinstance(self.audio, Density):
                samples = SYNTHETIC_DEVIATION * self.audio.sample(SAMPLES, np.random.default_rng(0))
                clip = Clip(self._source(samples[:, None]), spool, self.audio)
            elif isinstance(self.audio, np.ndarray):
                clip = Clip(self._source(self.audio), spool)
            else:
                with open_encoder_input(self.audio, EncodeOptions({}, max_samples=self.max_samples)) as opened:
                    clip = Clip(opened.audio, spool)
            yield clip

    def about(self, message: str) -> str:
        """The message, led by its name if it has one."""
        return f"{self.name}: {message}" if self.name else message

    def _source(self, samples: Samples) -> Source:
        step = max(1, _BLOCK_SAMPLES // samples.shape[1])
        blocks = (samples[start : start + step] for start in range(0, len(samples), step))
        return Source(self.samplerate, samples.shape[1], SUBTYPE_OF_DTYPE[samples.dtype], blocks)


def sources_of(
    files: Audio | Iterable[Audio] | None, samplerate: int | None, synthetic: str | Iterable[str] | None
) -> tuple[list[Entry], list[str]]:
    """The entries in the order given, with the synthetic ones last; and what went wrong with folders."""
    given = each_of(files)
    arrays = sum(isinstance(each, np.ndarray) for each in given)
    if bool(arrays) != (samplerate is not None):
        raise OptionError(
            "an array does not say its rate; give `samplerate` too"
            if arrays
            else "`samplerate` is for arrays, and a file has its own; leave it out"
        )
    entries, errors = [], []
    for number, each in enumerate(given, 1):
        if isinstance(each, np.ndarray):
            check_range(samples := as_samples(each))
            rate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
            entries.append(Entry(f"array {number}" if arrays > 1 else "array", samples, rate))
        else:
            found, problems = expand_folders([each], AUDIO_SUFFIXES)
            entries += [Entry(name_of(file), file) for file in found]
            errors += problems
    for name in [] if synthetic is None else listed("synthetic", synthetic):
        entries.append(Entry(f"synthetic {name}", density_named(name, "synthetic")))
    if not entries and not errors:
        raise OptionError("there is nothing to compare; name an audio file or a folder, or give `synthetic`")
    return entries, errors


def each_of(files: object) -> list[Audio]:
    """One recording or several as a list, in which all samples are arrays."""
    if files is None:
        return []
    if isinstance(files, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(files, "read"):
        return [cast(Input, files)]
    if _is_samples(files):
        return [np.asarray(files)]
    many = list(files) if isinstance(files, Iterable) else [files]
    if many and all(isinstance(each, numbers.Number) for each in many):
        return [np.asarray(many)]
    if any(isinstance(each, numbers.Number | list | tuple) for each in many):
        raise OptionError("give files, or NumPy arrays with their rate apart: compare(samples, samplerate=16000)")
    return [np.asarray(each) if _is_samples(each) else cast(Input, each) for each in many]


def _is_samples(given: object) -> bool:
    """A pandas column of numbers is audio, and one of names is a list of files."""
    return hasattr(given, "__array__") and np.asarray(given).dtype.kind not in "OUS"
