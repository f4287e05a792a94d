"""Finds every intact record of a damaged stream, wherever it lies, and puts the pages in order.

A disk's faults move whole blocks: one is written over another, two change places, or one comes from
another file. So the file is first mapped as runs, each a row of records that follow on in bytes and
in samples. Where two runs hold the same stretch of time, the one more likely to belong gets it.
"""

from __future__ import annotations

import bisect
import contextlib
from dataclasses import dataclass
from itertools import pairwise

from splinecodec import DataError
from splinecodec._format import (
    END,
    MAGIC,
    METADATA,
    START_BYTES,
    Framing,
    Header,
    Record,
    header_size,
    joined_streams_error,
    parse_header,
)

from .lost_header import guess_header, has_pages
from .stream_file import StreamFile

_MAX_MENDED_HEADER = 2**13
_COMPARED_BYTES = 2**20
_GUESSED = "the header is destroyed; the pages' checksums show which settings it had"


@dataclass(slots=True)
class Run:
    """Intact records from `first_byte` up to `next_byte`, which hold the samples from `start` up to `stop`."""

    first_byte: int
    next_byte: int
    start: int
    stop: int
    end: Record | None = None  # the end record, if the run closes with one

    @property
    def ends_in_place(self) -> bool:
        """Whether it closes with an end record that lies where it says it does."""
        return self.end is not None and self.end.stream_bytes == self.next_byte


@dataclass(slots=True, frozen=True)
class Stretch:
    """The samples from `start` up to `stop`, to be taken from this run."""

    start: int
    stop: int
    run: Run


class Survey:
    """The map of a file. It takes one pass, and memory for each fault rather than for each page."""

    def __init__(self, file: StreamFile) -> None:
        self._file = file
        self.header_fault: str | None = None
        self._header_byte = 0
        self._map(self._find_header())
        self._prefer_a_lost_header()
        self.last = self._last_run()
        self.stretches = self._share_out()

    def _find_header(self) -> Header:
        """No page can be read without the header, so it is mended, sought elsewhere, or guessed."""
        try:
            return self._file.header_at(0)
        except DataError:
            data = bytearray(self._file.read(0, _MAX_MENDED_HEADER))
            suspects = max(START_BYTES, header_size(data)) if data.startswith(MAGIC) else len(MAGIC)
            for bit in range(8 * min(suspects, len(data))):
                data[bit // 8] ^= 1 << bit % 8
                with contextlib.suppress(DataError):
                    header = parse_header(data)
                    self.header_fault = f"a bit of the header is flipped, in byte {bit // 8}; its checksum shows which"
                    return header
                data[bit // 8] ^= 1 << bit % 8
            for offset in self._file.headers(1, self._file.size):
                self._header_byte = offset
                self.header_fault = f"the header is not at the start of the file, but at byte {offset}"
                return self._file.header_at(offset)
            if guessed := guess_header(self._file, 0, self._file.size):
                self.header_fault = _GUESSED
                return guessed
            if not data.startswith(MAGIC) and has_pages(self._file):
                raise DataError(
                    "it holds the pages of a .splc stream, but their header is lost and was unusual; get an intact copy"
                ) from None
            raise

    def _prefer_a_lost_header(self) -> None:
        """A header that fits few of the pages may have come with a block of another stream."""
        edges = [0, *(edge for run in self.runs for edge in (run.first_byte, run.next_byte)), self._file.size]
        start, stop = max(zip(edges[::2], edges[1::2], strict=True), key=lambda gap: gap[1] - gap[0])
        known, covered = self.header, self._covered()
        if stop - start <= covered or any(run.ends_in_place for run in self.runs):
            return
        if guessed := guess_header(self._file, start, stop):
            self._map(guessed)
            if self._covered() > covered:
                self.header_fault = _GUESSED
            else:
                self._map(known)

    def _covered(self) -> int:
        return sum(run.next_byte - run.first_byte for run in self.runs)

    def _map(self, header: Header) -> None:
        """Find the records that are intact under this header. Refuse streams that were joined."""
        file, headers = self._file, list[int]()
        self.header = file.open(header)
        self.runs: list[Run] = []
        self.metadata: list[int] = []  # the byte at which each such record starts
        self.second_stream: int | None = None  # the byte at which a short, unfinished one follows
        offset = 0 if self._header_byte else file.first_offset
        while found := file.next_record(offset, file.size):
            start, record = found
            headers += file.headers(offset, start)
            run = self.runs[-1] if self.runs else None
            if run is None or run.end or (run.next_byte, run.stop) != (start, record.position):
                self.runs.append(run := Run(start, start, record.position, record.position))
            offset = run.next_byte = start + record.size
            run.stop += record.samples
            if record.kind == END:
                run.end = record
            elif record.kind == METADATA:
                self.metadata.append(start)
        if joins := list(filter(self._starts_another_stream, [*headers, *file.headers(offset, file.size)])):
            self._leave_out_from(joins[0], joins[-1])

    def _starts_another_stream(self, offset: int) -> bool:
        """Whether nothing of this stream lies beyond the header at this byte. Else that came with a stray block."""
        split = bisect.bisect(self.runs, offset, key=lambda run: run.first_byte)
        before, after = self.runs[:split], self.runs[split:]
        self._file.waste(len(self.runs))
        if offset == self._header_byte or any(run.ends_in_place for run in after):
            return False
        if before and before[-1].ends_in_place:
            return True
        if self._file.header_at(offset).packed != self.header.packed:
            return not after
        if not before or not after:
            return False
        if any(run.end and run.end.stream_bytes == run.next_byte - offset for run in after):
            return len(before) > 1 or not self._repeats(before[0], after[0])
        if any(self._follows(before[-1], run) and not self._follows(other, run) for other, run in pairwise(after)):
            return False
        return before[0].start == after[0].start and not self._repeats(before[0], after[0])

    def _leave_out_from(self, first: int, last: int) -> None:
        """Other streams start from byte `first` to `last`. Only a short and unfinished rest may be a stray block."""
        file, framing = self._file, Framing(self._file.header_at(last))
        closing, _ = framing.read(memoryview(file.read(max(0, file.size - framing.end_bytes), framing.end_bytes)), 0)
        if closing or 2 * first <= file.size or any(run.end for run in self.runs):
            raise joined_streams_error(first)
        self.second_stream = first
        self.runs = [run for run in self.runs if run.first_byte < first]
        self.metadata = [offset for offset in self.metadata if offset < first]

    def _follows(self, first: Run, second: Run) -> bool:
        """Whether no more than a page that was cut in two lies between them."""
        return 0 <= second.start - first.stop <= self.header.shape.page_length

    def _repeats(self, first: Run, second: Run) -> bool:
        """Whether two runs agree as far as both go."""
        size = min(run.next_byte - run.first_byte for run in (first, second))
        for at in range(0, size, _COMPARED_BYTES):
            one, other = (
                self._file.read(run.first_byte + at, min(_COMPARED_BYTES, size - at)) for run in (first, second)
            )
            if one != other:
                return False
        return True

    def _opens(self, run: Run) -> bool:
        return (run.first_byte, run.start) == (self._header_byte + self._file.first_offset, 0)

    def _last_run(self) -> Run | None:
        """The run with this stream's end record. One in an odd place counts only if no page lies beyond it."""
        for run in self.runs[:1] + self.runs[-1:]:
            if run.ends_in_place and (self._opens(run) or run.next_byte == self._file.size):
                return run
        furthest = max((run.stop for run in self.runs), default=0)
        ends = (run for run in self.runs if run.end and run.stop == furthest)
        return min(ends, key=lambda run: run.start, default=None)

    def _share_out(self) -> list[Stretch]:
        """The stretches in the order of time. The runs at the two ends choose first, and then the longest."""
        taken: list[Stretch] = []
        for run in sorted(self.runs, key=lambda r: (not self._opens(r) and r is not self.last, r.start - r.stop)):
            start, stop = run.start, min(run.stop, self.last.stop) if self.last else run.stop
            index = bisect.bisect(taken, start, key=lambda stretch: stretch.stop)
            while start < stop:
                following = taken[index] if index < len(taken) else Stretch(stop, stop, run)
                if start < following.start:
                    taken.insert(index, Stretch(start, min(stop, following.start), run))
                    index += 1
                start, index = following.stop, index + 1
        return taken
