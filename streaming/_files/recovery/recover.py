"""Reads all that is intact in a damaged stream, and says what is not."""

import hashlib
from collections.abc import Iterator

import numpy as np

from splinecodec._format import PAGE, DamageError, PageDecoder, Record, StreamCheck, joined_streams_error
from splinecodec._samples import Samples

from ..._audio import Tags
from ..reports import Damage
from ..stream_file import StreamFile
from .page_map import PageMap, Span

_MAX_PROBLEMS = 100  # in words; `damaged` lists every range


class Recovery:
    """The pages of a stream in the order of time. Without problems at its end, a strict decoder accepts it."""

    def __init__(self, file: StreamFile) -> None:
        self._file, self._map = file, PageMap(file)
        self.header = self._map.header
        self.damaged: list[Damage] = []
        self.problems: list[str] = []
        self.tags = self._read_tags()
        last, spans = self._map.last, self._map.spans
        self.length = last.stop if last else spans[-1].stop if spans else 0
        self._decoder = PageDecoder(self.header)
        self._position = 0  # All before this sample is decoded or lost.

    def pages(self) -> Iterator[tuple[int, Samples]]:
        """Each intact page's first sample and its samples; at the end, the length with none."""
        if self._map.header_fault:
            self._note(self._map.header_fault)
        for span in self._map.spans:
            for record in self._records(span):
                try:
                    samples = self._decoder.next(record)
                except DamageError:
                    continue
                assert samples is not None
                self._move_to(record.position)
                self._position += record.samples
                yield record.position, samples
        self._move_to(self.length)
        self._check_places()
        self._check_end()
        yield self.length, self._decoder.empty(0)

    def blocks(self) -> Iterator[Samples]:
        """The whole audio, with silence for what is lost."""
        shape, position = self.header.shape, 0
        for start, samples in self.pages():
            for at in range(position, start, shape.page_length):
                yield np.zeros((min(shape.page_length, start - at), shape.channels), samples.dtype)
            if len(samples):
                yield samples
            position = start + len(samples)

    def _records(self, span: Span) -> Iterator[Record]:
        """The pages that lie wholly in a span."""
        offset = span.chain.first_byte
        while offset < span.chain.next_byte and (record := self._file.record_at(offset)):
            if record.position + record.samples > span.stop:
                return
            if record.kind == PAGE and record.position >= span.start:
                yield record
            offset += record.size

    def _read_tags(self) -> Tags:
        tags, seen = Tags(), set()
        for offset in self._map.metadata:
            if record := self._file.record_at(offset):
                mark = record.position, hashlib.sha256(record.payload).digest()
                if mark not in seen or len(self._map.chains) == 1:  # A stray block may repeat a record.
                    tags.take_record(bytes(record.payload), after_audio=record.position > 0)
                seen.add(mark)
        return tags

    def _move_to(self, position: int) -> None:
        if position > self._position:
            self.damaged.append(Damage(start=self._position, stop=position))
            self._note(f"{self._time(self._position)} to {self._time(position)} is damaged or missing")
        self._position = position

    def _check_places(self) -> None:
        """Name the faults that cost no audio."""
        next_byte, position, last = self._file.first_offset, 0, self._map.last
        for chain in self._map.chains:
            if chain.start < position or (chain.end and chain is not last):
                self._note(f"the pages from byte {chain.first_byte} on are out of place; each was put back at its time")
            elif chain.start == position and chain.first_byte > next_byte:
                place = f"bytes {next_byte} to {chain.first_byte}"
                self._note(f"{place} are damaged; no audio is missing there, but metadata may be")
            next_byte, position = chain.next_byte, chain.stop
            if chain is last:
                break

    def _check_end(self) -> None:
        last = self._map.last
        if last is None or last.end is None:
            self.damaged.append(Damage(start=self.length, stop=None))
            self.problems.append(
                f"the stream is cut short or unfinished: anything from {self._time(self.length)} on is lost"
            )
            if self._map.second_stream:
                self.problems.append(str(joined_streams_error(self._map.second_stream)))
            return
        if not self.damaged:
            try:
                self._decoder.next(last.end)
                if last.ends_in_place and len(self._map.chains) == 1:
                    self._check_whole()
            except DamageError as error:
                self._note(error.reason)
        if not self.problems and not last.ends_in_place:
            self._note(f"the stream has {last.next_byte} bytes, and its end record says {last.end.stream_bytes}")
        if last.next_byte < self._file.size:
            self.problems.append(f"other bytes follow the stream's end, from byte {last.next_byte}")

    def _check_whole(self) -> None:
        """Only this shows, in a lossy stream, an intact page that belongs to another."""
        check, offset = StreamCheck(self._file.framing), self._file.first_offset
        while record := self._file.record_at(offset):
            check.add(record)
            offset += record.size

    def _note(self, problem: str) -> None:
        if len(self.problems) < _MAX_PROBLEMS:
            self.problems.append(problem)
        elif len(self.problems) == _MAX_PROBLEMS:
            self.problems.append("there is more damage than is listed here")

    def _time(self, position: int) -> str:
        return f"{position / self.header.shape.samplerate:.2f} s"
