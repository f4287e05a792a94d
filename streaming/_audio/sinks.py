"""Opens an audio file for writing, in the format that its name asks for."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import BinaryIO, Protocol

from splinecodec import OptionError
from splinecodec._samples import Samples, Shape

from .._io import RAW_SUFFIXES, Output, open_output, path_of
from .libsndfile import LibsndfileSink
from .tags import Tags
from .wav_sink import WavSink

_FORMATS = {
    **dict.fromkeys((".wav", ".wave", ".bwf"), "WAV"),
    **dict.fromkeys((".aif", ".aiff"), "AIFF"),
    **dict.fromkeys(sorted(RAW_SUFFIXES), "RAW"),
    **{f".{name.lower()}": name for name in ("RF64", "FLAC", "OGG", "MP3", "W64", "CAF", "AU")},
}


class Sink(Protocol):
    """Takes audio block by block."""

    warnings: list[str]  # complete after `finish`

    def write(self, samples: Samples) -> None:
        """Take samples of shape (frames, channels)."""

    def finish(self) -> None:
        """Complete the file."""

    def close(self) -> None:
        """Let go of it, complete or not."""


class RawSink:
    """Headerless, interleaved, little-endian PCM. Implements `Sink`."""

    def __init__(self, file: BinaryIO, shape: Shape) -> None:
        self._file, self._subtype = file, shape.subtype
        self.warnings: list[str] = []

    def write(self, samples: Samples) -> None:
        self._file.write(self._subtype.to_bytes(samples))

    def finish(self) -> None:
        """There is nothing after the samples."""

    def close(self) -> None:
        """The file is the caller's."""


def output_format(file: Output, raw: bool = False) -> str:
    """The format for this output: by its suffix, and WAV where it has none."""
    suffix = path.suffix.lower() if (path := path_of(file)) else ""
    name = _FORMATS.get(suffix)
    if raw and name not in (None, "RAW"):
        raise OptionError(f"`raw` writes no header, so the output would be no {suffix} file; end its name in .raw")
    if suffix and not name and not raw:
        raise OptionError(f"no audio format ends in {suffix}; end the output's name in one of {', '.join(_FORMATS)}")
    return "RAW" if raw else name or "WAV"


@contextlib.contextmanager
def open_sink(
    file: Output, format_name: str, shape: Shape, tags: Tags, length: int | None, force: bool, source: object = None
) -> Iterator[Sink]:
    """Open audio for writing. The file appears when the block ends without an error."""
    with open_output(file, force, source) as stream:
        sink: Sink
        if format_name == "RAW":
            sink = RawSink(stream, shape)
        elif format_name in ("WAV", "RF64"):
            sink = WavSink(stream, shape, tags, length, rf64=format_name == "RF64")
        else:
            sink = LibsndfileSink(stream, format_name, shape, tags)
        with contextlib.closing(sink):
            yield sink
            sink.finish()
