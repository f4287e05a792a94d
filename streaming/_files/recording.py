"""Opens what `encode` takes: an audio file, headerless samples, or another stream."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

from splinecodec import OptionError
from splinecodec._format import MAGIC, Header
from splinecodec._options import Options, make_header

from .._audio import Source, open_source, raw_coding, raw_source
from .._io import Input, open_input, peek

Records = Iterable[tuple[bytes, bytes]]  # the name and the data of metadata records


@dataclass(frozen=True)
class Encoding:
    """How to read a source and to code it. It is checked when made, and can be sent to another process."""

    options: Options
    raw: bool = False
    samplerate: int | None = None
    channels: int | None = None

    def __post_init__(self) -> None:
        if self.raw and self.samplerate is None:
            raise OptionError("`raw` needs `samplerate`, and `channels` and `subtype` unless it is mono PCM_16")
        if not self.raw and (self.samplerate, self.channels) != (None, None):
            raise OptionError(
                "`samplerate` and `channels` describe headerless PCM, and go with `raw`; nothing is resampled"
            )
        if self.raw:
            raw_coding(self.options.get("subtype"))

    @property
    def lossless(self) -> bool:
        """Whether the samples are to come back exactly."""
        return bool(self.options.get("lossless"))

    def header_for(self, audio: Source) -> Header:
        """The header of the stream for this audio."""
        return make_header(audio.samplerate, audio.channels, self.options, audio.subtype.name)


@dataclass(frozen=True)
class Recording:
    """A source, and what its stream holds beside the pages. Take the leading records before the first block."""

    audio: Source
    header: Header
    leading_records: Callable[[], Records]
    trailing_records: Callable[[], Records]


@contextlib.contextmanager
def open_recording(source: Input, encoding: Encoding, jobs: int = 1) -> Iterator[Recording]:
    """Open a source by what it holds. A DataError from within the block gains its name."""
    with open_input(source) as stream, contextlib.ExitStack() as stack:
        if encoding.samplerate is not None:
            channels = 1 if encoding.channels is None else encoding.channels
            shape = make_header(encoding.samplerate, channels, encoding.options).shape
            audio = raw_source(stream, shape.samplerate, shape.channels, raw_coding(encoding.options.get("subtype")))
        elif peek(stream, len(MAGIC)) == MAGIC:
            audio = _stream_source(stream, jobs)
        else:
            audio = stack.enter_context(open_source(stream))
        yield Recording(audio, encoding.header_for(audio), audio.tags.leading_records, audio.tags.trailing_records)


def _stream_source(stream: BinaryIO, jobs: int) -> Source:
    from .stream_reader import decode_strictly

    decoding = decode_strictly(stream, jobs)
    first = list(itertools.islice(decoding.blocks, 1))  # The tags before the audio arrive with it.
    shape, blocks = decoding.header.shape, itertools.chain(first, decoding.blocks)
    return Source(shape.samplerate, shape.channels, shape.subtype, blocks, decoding.length, decoding.tags)
