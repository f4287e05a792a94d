"""Parts of a stream, without reading the whole."""

from __future__ import annotations

import contextlib
import itertools
import operator
from collections.abc import Iterator
from typing import BinaryIO

from numpy.typing import DTypeLike

from splinecodec import OptionError
from splinecodec._errors import whole_number
from splinecodec._format import END, MAX_POSITION, METADATA, PAGE, PageDecoder, Record, Run
from splinecodec._samples import Samples, convert, for_caller, output_dtype
from splinecodec._stream import DEFAULT_MAX_SAMPLES, allocate, too_many_samples

from .._audio import Tags
from .._io import Input, open_input
from .stream_file import StreamFile

_RUN_SAMPLES = 2**19


class WholeStream:
    """A stream whose two ends are intact, opened for random access."""

    def __init__(self, file: StreamFile) -> None:
        self._file = file
        self.header = file.open()
        self.end = file.end()
        self.length = self.end.position
        self.bytes_decoded = 0

    def metadata(self) -> Iterator[tuple[bool, bytes]]:
        """Each metadata record before the first page and after the last: whether it is after, and its payload."""
        for offset, record in self._file.records(self._file.first_offset, 0):
            if record.kind == METADATA:
                yield False, bytes(record.payload)
            elif record.kind == PAGE:
                last = self._file.records(*self._file.locate(max(0, self.length - 1), offset, self.end))
                yield from ((True, bytes(after.payload)) for _, after in last if after.kind == METADATA)
                return

    def tags(self) -> Tags:
        """What that metadata says."""
        tags = Tags()
        for after_audio, payload in self.metadata():
            tags.take_record(payload, after_audio)
        return tags

    def blocks(self, start: int, stop: int) -> Iterator[Samples]:
        """The samples from `start` up to `stop`. Only the pages that hold them are checked."""
        if start >= stop:
            return
        decoder, whole = PageDecoder(self.header), (start, stop) == (0, self.length)
        for record in self._in_runs(self._records(start, None if whole else stop)):
            samples = decoder.next(record) if whole else decoder.page(record)
            if samples is not None:
                yield samples[max(0, start - record.position) : stop - record.position]

    def _records(self, start: int, stop: int | None) -> Iterator[Record]:
        """The pages that hold these samples. Without a `stop`, the end record too."""
        first = self._file.first_offset
        for _, record in self._file.records(*(self._file.locate(start, first, self.end) if start else (first, 0))):
            self.bytes_decoded += record.size
            if record.kind == END and record.position != self.length:
                raise self._file.damage_at(record.position, self._file.size - record.size)
            if record.kind in (PAGE, END):
                yield record
            if stop is not None and record.position + record.samples >= stop:
                return

    def _in_runs(self, records: Iterator[Record]) -> Iterator[Record | Run]:
        """Pages in runs, which the core decodes side by side."""
        framing = self._file.framing
        most = max(1, _RUN_SAMPLES // (framing.page_length * self.header.shape.channels))
        for kind, alike in itertools.groupby(records, lambda record: record.kind):
            while pages := list(itertools.islice(alike, most)):
                if len(pages) == 1:
                    yield pages[0]
                else:
                    data = b"".join(framing.pack(kind, p.position, p.samples, bytes(p.payload)) for p in pages)
                    yield Run(pages[0].position, sum(page.samples for page in pages), data)


@contextlib.contextmanager
def open_stream(file: Input) -> Iterator[StreamFile]:
    """Open a stream for random access. A caller's file object is left where it stood."""
    stream: BinaryIO
    with open_input(file, seekable=True) as stream:
        opened = StreamFile(stream)
        try:
            yield opened
        finally:
            opened.rewind()


def read(
    file: Input,
    *,
    start: int = 0,
    stop: int | None = None,
    dtype: DTypeLike = "float32",
    always_2d: bool = False,
    max_samples: int = DEFAULT_MAX_SAMPLES,
) -> tuple[Samples, int]:
    """Return samples `start` up to `stop` of a .splc stream, and their rate.

    The samples are exactly those of a full decode, and the time does not grow with the file.

    Args:
        file: a path, bytes or a binary file object.
        start, stop: in samples per channel, as in a slice: negative ones count from the end.
        dtype, always_2d, max_samples: as for `splinecodec.decode`.
    """
    wanted = output_dtype(dtype)
    limit = whole_number("max_samples", max_samples, 0, MAX_POSITION)
    try:
        part = slice(operator.index(start), None if stop is None else operator.index(stop))
    except TypeError:
        raise OptionError(f"start and stop are whole numbers of samples, not {start!r} and {stop!r}") from None
    with open_stream(file) as opened:
        stream = WholeStream(opened)
        shape, span = stream.header.shape, range(stream.length)[part]
        if len(span) * shape.channels > limit:
            raise too_many_samples(limit)
        out, filled = allocate(len(span), shape.channels, wanted), 0
        for block in stream.blocks(span.start, span.stop):
            out[filled : filled + len(block)] = convert(block, wanted)
            filled += len(block)
    return for_caller(out, wanted, always_2d), shape.samplerate
