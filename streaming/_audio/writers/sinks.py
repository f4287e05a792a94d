"""Opens an audio file for writing, in the format that its name asks for."""

import contextlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from splinecodec import DataError, OptionError
from splinecodec._errors import one_of
from splinecodec._samples import Coding, Samples, Shape, convert, subtype_of

from ..._io import RAW_SUFFIXES, Output, open_output, path_of
from ..tags import Tags
from .libsndfile import LibsndfileSink, seekable
from .wav import WavSink

OUTPUT_SUFFIXES = {
    **dict.fromkeys((".wav", ".wave", ".bwf"), "WAV"),
    **dict.fromkeys((".aif", ".aiff"), "AIFF"),
    **dict.fromkeys(sorted(RAW_SUFFIXES), "RAW"),
    **{f".{name.lower()}": name for name in ("RF64", "FLAC", "OGG", "OPUS", "MP3", "W64", "CAF", "AU")},
}


class RawSink:
    """Headerless, interleaved samples; little-endian if they have several bytes."""

    def __init__(self, file: BinaryIO, shape: Shape, coding: Coding | None) -> None:
        self._file, self._subtype, self._coding = file, shape.subtype, coding or shape.subtype
        self.warnings: list[str] = []

    def write(self, samples: Samples) -> None:
        if self._coding == self._subtype:
            self._file.write(self._subtype.to_buffer(samples))
            return
        if samples.dtype.kind == "f" and subtype_of(self._coding).integer_bits and not np.isfinite(samples).all():
            raise DataError(f"{self._coding.name} cannot hold NaN or infinite samples; leave `subtype` out")
        data = self._coding.to_bytes(samples)
        if not self.warnings:
            written = convert(self._coding.from_bytes(data), "float64")
            if not np.array_equal(written, convert(samples, "float64").reshape(-1), equal_nan=True):
                self.warnings.append(f"{self._coding.name} does not hold all of the samples, so they were rounded")
        self._file.write(data)

    def finish(self) -> None:
        """There is nothing after the samples."""


# Each has `write` for samples of shape (frames, channels), `finish`, and `warnings` that are complete after that.
Sink = RawSink | WavSink | LibsndfileSink


def output_format(file: Output, raw: bool = False, format: str | None = None) -> str:
    """The format for this output: the one that is asked for, or that of its suffix, or WAV."""
    suffix = path.suffix.lower() if (path := path_of(file)) else ""
    name = OUTPUT_SUFFIXES.get(suffix)
    if format is not None:
        choices = [known[1:] for known in OUTPUT_SUFFIXES]
        asked = OUTPUT_SUFFIXES["." + one_of("format", str(format).lower().removeprefix("."), choices)]
        if raw and asked != "RAW":
            raise OptionError("`raw` and `format` ask for different formats; give only one of them")
        if name not in (None, asked):
            raise OptionError(f"`format` is {format}, but the output's name ends in {suffix}; change one of them")
        return asked
    if raw and name not in (None, "RAW"):
        raise OptionError(f"`raw` writes no header, so the output would be no {suffix} file; end its name in .raw")
    if suffix and not name and not raw:
        raise OptionError(
            f"no audio format ends in {suffix}; end the output's name in one of {', '.join(OUTPUT_SUFFIXES)}"
        )
    return "RAW" if raw else name or "WAV"


@contextlib.contextmanager
def open_sink(
    file: Output,
    format_name: str,
    shape: Shape,
    tags: Tags,
    length: int | None,
    force: bool,
    source: object = None,
    coding: Coding | None = None,
) -> Iterator[Sink]:
    """Open audio for writing. The file appears when the block ends without an error."""
    if coding and format_name != "RAW":
        raise OptionError("`subtype` is the coding of headerless output, and goes with `raw`")
    with open_output(file, force, source) as stream, contextlib.ExitStack() as stack:
        sink: Sink
        if format_name == "RAW":
            sink = RawSink(stream, shape, coding)
        elif format_name in ("WAV", "RF64"):
            sink = WavSink(stream, shape, tags, length, rf64=format_name == "RF64")
        else:
            sink = LibsndfileSink(stack.enter_context(seekable(stream)), format_name, shape, tags, stack)
        yield sink
        sink.finish()
