"""Reads all that is intact in a damaged stream, and says what is not."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import numpy as np

from splinecodec import DataError
from splinecodec._format import PAGE, DamageError, PageDecoder, Record, joined_streams_error
from splinecodec._samples import Samples
from splinecodec._stream import DEFAULT_MAX_SAMPLES

from .._audio import Tags
from .reports import Damage
from .stream_file import StreamFile
from .survey import Stretch, Survey

_MAX_PROBLEMS = 100  # in words; `damaged` lists every range


class Salvage:
    """The pages of a stream in the order of time. Without problems at its end, a strict decoder accepts it."""

    def __init__(self, file: StreamFile) -> None:
        self._file, self._survey = file, Survey(file)
        self.header = self._survey.header
        self.damaged: list[Damage] = []
        self.problems: list[str] = []
        self.tags = self._read_tags()
        last, stretches = self._survey.last, self._survey.stretches
        self.length = last.stop if last else stretches[-1].stop if stretches else 0
        self._decoder = PageDecoder(self.header)
        self._position = 0  # All before this sample is decoded or lost.

    def pages(self) -> Iterator[tuple[int, Samples]]:
        """Each intact page's first sample and its samples; at the end, the length with none."""
        if self._survey.header_fault:
            self._note(self._survey.header_fault)
        for stretch in self._survey.stretches:
            for record in self._records(stretch):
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
        shape, position, filled = self.header.shape, 0, 0
        for start, samples in self.pages():
            filled += (start - position) * shape.channels
            if filled > DEFAULT_MAX_SAMPLES:
                raise DataError(
                    f"its gaps come to more than {DEFAULT_MAX_SAMPLES} samples, too many to fill with silence"
                )
            for at in range(position, start, shape.page_length):
                yield np.zeros((min(shape.page_length, start - at), shape.channels), samples.dtype)
            if len(samples):
                yield samples
            position = start + len(samples)

    def _records(self, stretch: Stretch) -> Iterator[Record]:
        """The pages that lie wholly in a stretch."""
        offset = stretch.run.first_byte
        while offset < stretch.run.next_byte and (record := self._file.record_at(offset)):
            if record.position + record.samples > stretch.stop:
                return
            if record.kind == PAGE and record.position >= stretch.start:
                yield record
            offset += record.size

    def _read_tags(self) -> Tags:
        tags, seen = Tags(), set()
        for offset in self._survey.metadata:
            if record := self._file.record_at(offset):
                mark = record.position, hashlib.sha256(record.payload).digest()
                if mark not in seen or len(self._survey.runs) == 1:  # A stray block may repeat a record.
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
        next_byte, position, last = self._file.first_offset, 0, self._survey.last
        for run in self._survey.runs:
            if run.start < position or (run.end and run is not last):
                self._note(f"the pages from byte {run.first_byte} on are out of place; each was put back at its time")
            elif run.start == position and run.first_byte > next_byte:
                self._note(
                    f"bytes {next_byte} to {run.first_byte} are damaged; no audio is missing there, but metadata may be"
                )
            next_byte, position = run.next_byte, run.stop
            if run is last:
                break

    def _check_end(self) -> None:
        last = self._survey.last
        if last is None or last.end is None:
            self.damaged.append(Damage(start=self.length, stop=None))
            self.problems.append(
                f"the stream is cut short or unfinished: anything from {self._time(self.length)} on is lost"
            )
            if self._survey.second_stream:
                self.problems.append(str(joined_streams_error(self._survey.second_stream)))
            return
        if not self.damaged:
            try:
                self._decoder.next(last.end)
            except DamageError as error:
                self._note(error.reason)
        if not self.problems and not last.ends_in_place:
            self._note(f"the stream has {last.next_byte} bytes, and its end record says {last.end.stream_bytes}")
        if last.next_byte < self._file.size:
            self.problems.append(f"other bytes follow the stream's end, from byte {last.next_byte}")

    def _note(self, problem: str) -> None:
        if len(self.problems) < _MAX_PROBLEMS:
            self.problems.append(problem)
        elif len(self.problems) == _MAX_PROBLEMS:
            self.problems.append("there is more damage than is listed here")

    def _time(self, position: int) -> str:
        return f"{position / self.header.shape.samplerate:.2f} s"
