"""Opens what `encode` takes: an audio file, headerless samples, or another stream."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from splinecodec import DataError, OptionError
from splinecodec._errors import whole_number
from splinecodec._format import MAGIC, Header
from splinecodec._options import Options, make_header

from .._audio import Source, open_source, raw_coding, raw_source
from .._io import Input, coding_warnings, open_input, peek
from .limits import check_max_samples

Records = Iterable[tuple[bytes, bytes]]  # the name and the data of metadata records
_MAX_TRACK = 2**16


@dataclass(frozen=True)
class EncodeOptions:
    """How to read a source and to code it. It is checked when made, and can be sent to another process."""

    options: Options
    raw: bool = False
    samplerate: int | None = None
    channels: int | None = None
    max_samples: int | None = None
    track: int | None = None

    def __post_init__(self) -> None:
        check_max_samples(self.max_samples)
        if self.track is not None:
            whole_number("track", self.track, 1, _MAX_TRACK)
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
class EncoderInput:
    """A source, and what its stream holds beside the pages. Take the leading records before the first block."""

    file: BinaryIO
    audio: Source
    header: Header
    leading_records: Callable[[], Records]
    trailing_records: Callable[[], Records]
    is_restorable: Callable[[], bool] = lambda: False  # Rarely, that turns false while the audio is read.
    is_stream: bool = False


def is_stream(stream: BinaryIO) -> bool:
    """Whether an open input holds a .splc stream."""
    return peek(stream, len(MAGIC)) == MAGIC


@contextlib.contextmanager
def open_encoder_input(source: Input, encoding: EncodeOptions) -> Iterator[EncoderInput]:
    """Open a source by what it holds. A DataError from within the block gains its name."""
    with open_input(source) as stream, contextlib.ExitStack() as stack:
        if (encoding.track or 1) > 1 and (encoding.raw or is_stream(stream)):
            raise DataError("it has only one track; leave `track` out")
        if encoding.samplerate is not None:
            channels = 1 if encoding.channels is None else encoding.channels
            shape = make_header(encoding.samplerate, channels, encoding.options).shape
            coding = raw_coding(encoding.options.get("subtype"))
            audio = raw_source(stream, shape.samplerate, shape.channels, coding)
            audio.warnings += coding_warnings(source, coding.name)
            yield _with_tags(stream, audio, encoding.header_for(audio))
        elif is_stream(stream):
            yield _from_stream(stack.enter_context(open_input(stream, seekable=encoding.lossless)), encoding)
        elif encoding.lossless:
            from .._restore import open_original

            original = stack.enter_context(open_original(stream, track=encoding.track))
            header = encoding.header_for(original.source)
            leading = functools.partial(original.leading_records, header)
            yield EncoderInput(
                stream, original.source, header, leading, original.trailing_records, original.is_restorable
            )
        else:
            audio = stack.enter_context(open_source(stream, track=encoding.track))
            yield _with_tags(stream, audio, encoding.header_for(audio))


def _with_tags(file: BinaryIO, audio: Source, header: Header) -> EncoderInput:
    return EncoderInput(file, audio, header, audio.tags.leading_records, audio.tags.trailing_records)


def _from_stream(file: BinaryIO, encoding: EncodeOptions) -> EncoderInput:
    """An exact copy of a lossless stream takes its records as they are, and so can be restored too."""
    from .seekable_stream import SeekableStream
    from .stream_file import StreamFile
    from .strict_decoder import decode_strictly

    def records(after_audio: bool) -> Iterator[tuple[bytes, bytes]]:
        position = file.tell()  # The decoder goes on from there.
        for is_after, payload in SeekableStream(StreamFile(file)).metadata():
            if is_after == after_audio:
                yield payload[:4], payload[4:]
        file.seek(position)

    decoding = decode_strictly(file, 1, encoding.max_samples)  # The encoder has the other threads.
    first = list(itertools.islice(decoding.blocks, 1))  # The tags before the audio arrive with it.
    shape, blocks = decoding.header.shape, itertools.chain(first, decoding.blocks)
    audio = Source(shape.samplerate, shape.channels, shape.subtype, blocks, decoding.length, decoding.tags)
    header = encoding.header_for(audio)
    if encoding.lossless and decoding.header.mode.lossless and header.shape.subtype == shape.subtype:
        return EncoderInput(file, audio, header, lambda: records(False), lambda: records(True), is_stream=True)
    return replace(_with_tags(file, audio, header), is_stream=True)
