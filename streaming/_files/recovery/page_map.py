"""Finds every intact record of a damaged stream, wherever it lies, and puts the pages in order.

A disk's faults move whole blocks: one is written over another, two change places, or one comes from
another file. So the file is first mapped as chains, each a row of records that follow on in bytes and
in samples. Where two chains hold the same time, the one more likely to belong gets it.
"""

import bisect
from dataclasses import dataclass
from itertools import pairwise

from splinecodec._format import END, METADATA, Framing, Header, Record, joined_streams_error

from ..stream_file import StreamFile
from .header_search import GUESSED, find_header, guess_header

_COMPARED_BYTES = 2**20


@dataclass(slots=True)
class Chain:
    """Intact records from `first_byte` up to `next_byte`, which hold the samples from `start` up to `stop`."""

    first_byte: int
    next_byte: int
    start: int
    stop: int
    end: Record | None = None  # the end record, if the chain closes with one

    @property
    def ends_in_place(self) -> bool:
        """Whether it closes with an end record that lies where it says it does."""
        return self.end is not None and self.end.stream_bytes == self.next_byte


@dataclass(slots=True, frozen=True)
class Span:
    """The samples from `start` up to `stop`, to be taken from this chain."""

    start: int
    stop: int
    chain: Chain


class PageMap:
    """The map of a file. It takes one pass, and memory for each fault rather than for each page."""

    def __init__(self, file: StreamFile) -> None:
        self._file = file
        header, self._header_byte, self.header_fault = find_header(file)
        self._find_records(header)
        self._prefer_a_lost_header()
        self.last = self._last_chain()
        self.spans = self._assign_spans()

    def _prefer_a_lost_header(self) -> None:
        """A header that fits few of the pages may have come with a block of another stream."""
        edges = [0, *(edge for chain in self.chains for edge in (chain.first_byte, chain.next_byte)), self._file.size]
        start, stop = max(zip(edges[::2], edges[1::2], strict=True), key=lambda gap: gap[1] - gap[0])
        known, covered = self.header, self._covered()
        if stop - start <= covered or any(chain.ends_in_place for chain in self.chains):
            return
        if guessed := guess_header(self._file, start, stop):
            self._find_records(guessed)
            if self._covered() > covered:
                self.header_fault = GUESSED
            else:
                self._find_records(known)

    def _covered(self) -> int:
        return sum(chain.next_byte - chain.first_byte for chain in self.chains)

    def _find_records(self, header: Header) -> None:
        """Find the records that are intact under this header. Refuse streams that were joined."""
        file, headers = self._file, list[int]()
        self.header = file.open(header)
        self.chains: list[Chain] = []
        self.metadata: list[int] = []  # the byte at which each such record starts
        self.second_stream: int | None = None  # the byte at which a short, unfinished one follows
        offset = 0 if self._header_byte else file.first_offset
        while found := file.next_record(offset, file.size):
            start, record = found
            headers += file.headers(offset, start)
            chain = self.chains[-1] if self.chains else None
            if chain is None or chain.end or (chain.next_byte, chain.stop) != (start, record.position):
                self.chains.append(chain := Chain(start, start, record.position, record.position))
            offset = chain.next_byte = start + record.size
            chain.stop += record.samples
            if record.kind == END:
                chain.end = record
            elif record.kind == METADATA:
                self.metadata.append(start)
        if joins := list(filter(self._starts_another_stream, [*headers, *file.headers(offset, file.size)])):
            self._leave_out_from(joins[0], joins[-1])

    def _starts_another_stream(self, offset: int) -> bool:
        """Whether nothing of this stream lies beyond the header at this byte. Else that came with a stray block."""
        split = bisect.bisect(self.chains, offset, key=lambda chain: chain.first_byte)
        before, after = self.chains[:split], self.chains[split:]
        self._file.waste(len(self.chains))
        if offset == self._header_byte or any(chain.ends_in_place for chain in after):
            return False
        if before and before[-1].ends_in_place:
            return True
        if self._file.header_at(offset).packed != self.header.packed:
            return not after
        if not before or not after:
            return False
        if any(chain.end and chain.end.stream_bytes == chain.next_byte - offset for chain in after):
            return len(before) > 1 or not self._repeats(before[0], after[0])
        if any(
            self._follows(before[-1], chain) and not self._follows(other, chain) for other, chain in pairwise(after)
        ):
            return False
        return before[0].start == after[0].start and not self._repeats(before[0], after[0])

    def _leave_out_from(self, first: int, last: int) -> None:
        """Other streams start from byte `first` to `last`. Only a short and unfinished rest may be a stray block."""
        file, framing = self._file, Framing(self._file.header_at(last))
        closing, _ = framing.read(memoryview(file.read(max(0, file.size - framing.end_bytes), framing.end_bytes)), 0)
        if closing or 2 * first <= file.size or any(chain.end for chain in self.chains):
            raise joined_streams_error(first)
        self.second_stream = first
        self.chains = [chain for chain in self.chains if chain.first_byte < first]
        self.metadata = [offset for offset in self.metadata if offset < first]

    def _follows(self, first: Chain, second: Chain) -> bool:
        """Whether no more than a page that was cut in two lies between them."""
        return 0 <= second.start - first.stop <= self.header.shape.page_length

    def _repeats(self, first: Chain, second: Chain) -> bool:
        """Whether two chains agree as far as both go."""
        size = min(chain.next_byte - chain.first_byte for chain in (first, second))
        parts = ((at, min(_COMPARED_BYTES, size - at)) for at in range(0, size, _COMPARED_BYTES))
        read = self._file.read
        return all(read(first.first_byte + at, count) == read(second.first_byte + at, count) for at, count in parts)

    def _opens(self, chain: Chain) -> bool:
        return (chain.first_byte, chain.start) == (self._header_byte + self._file.first_offset, 0)

    def _last_chain(self) -> Chain | None:
        """The chain with this stream's end record. One in an odd place counts only if no page lies beyond it."""
        for chain in self.chains[:1] + self.chains[-1:]:
            if chain.ends_in_place and (self._opens(chain) or chain.next_byte == self._file.size):
                return chain
        furthest = max((chain.stop for chain in self.chains), default=0)
        ends = (chain for chain in self.chains if chain.end and chain.stop == furthest)
        return min(ends, key=lambda chain: chain.start, default=None)

    def _assign_spans(self) -> list[Span]:
        """The spans in the order of time. The chains at the two ends choose first, and then the longest."""
        taken: list[Span] = []
        for chain in sorted(self.chains, key=lambda r: (not self._opens(r) and r is not self.last, r.start - r.stop)):
            start, stop = chain.start, min(chain.stop, self.last.stop) if self.last else chain.stop
            index = bisect.bisect(taken, start, key=lambda span: span.stop)
            while start < stop:
                following = taken[index] if index < len(taken) else Span(stop, stop, chain)
                if start < following.start:
                    taken.insert(index, Span(start, min(stop, following.start), chain))
                    index += 1
                start, index = following.stop, index + 1
        return taken
