"""Reads all that is intact in a damaged stream, and says what is not."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from splinecodec import DataError
from splinecodec._format import (
    END,
    MAGIC,
    METADATA,
    PAGE,
    START_BYTES,
    DamageError,
    Header,
    PageDecoder,
    Record,
    header_size,
    parse_header,
)
from splinecodec._samples import Samples
from splinecodec._stream import DEFAULT_MAX_SAMPLES

from .._audio import Tags
from .._io import Input, open_input
from .reports import Damage, Verification
from .stream_file import StreamFile

_MAX_MENDED_HEADER = 2**13
_MAX_PROBLEMS = 100  # in words; `damaged` lists every range


class Salvage:
    """One pass over a stream. Without problems at its end, a strict decoder accepts the stream."""

    def __init__(self, file: StreamFile) -> None:
        self._file = file
        self.tags = Tags()
        self.damaged: list[Damage] = []
        self.problems: list[str] = []
        self.header = file.open(self._read_header())
        self._decoder = PageDecoder(self.header)
        self._position = 0  # All before this sample is decoded or lost.

    def pages(self) -> Iterator[tuple[int, Samples]]:
        """Each intact page's first sample and its samples; at the end, the length with none."""
        file = self._file
        offset = used_up_to = file.first_offset
        while found := file.next_record(offset, file.size):
            start, record = found
            file.refuse_other_streams(offset, start)
            offset = start + record.size
            if record.position < self._position:
                continue  # A repeat: it counts among the bytes that are passed over.
            try:
                samples = self._decoder.next(record) if record.kind == PAGE else None
            except DamageError:
                continue
            self._account(used_up_to, start, record.position)
            used_up_to, self._position = offset, record.position + record.samples
            if samples is not None:
                yield record.position, samples
            elif record.kind == METADATA:
                self.tags.take_record(bytes(record.payload), after_audio=record.position > 0)
            elif record.kind == END:
                self._check_end(record, offset)
                break
        else:
            file.refuse_other_streams(offset, file.size)
            self.damaged.append(Damage(start=self._position, stop=None))
            self.problems.append(
                f"the stream is cut short or unfinished: anything from {self._time(self._position)} on is lost"
            )
        yield self._position, self._decoder.empty(0)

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

    def _account(self, first_byte: int, next_byte: int, position: int) -> None:
        """Note the bytes and the samples that lie between the last good record and the next."""
        if position > self._position:
            self.damaged.append(Damage(start=self._position, stop=position))
            self._note(f"{self._time(self._position)} to {self._time(position)} is damaged or missing")
        elif next_byte > first_byte:
            self._note(f"bytes {first_byte} to {next_byte} are damaged; no audio is missing there, but metadata may be")

    def _check_end(self, end: Record, offset: int) -> None:
        if not self.problems:
            try:
                self._decoder.next(end)
            except DamageError as error:
                self._note(error.reason)
            if end.stream_bytes != offset:
                self._note(f"the stream has {offset} bytes, and its end record says {end.stream_bytes}")
        if offset < self._file.size:
            self._file.refuse_other_streams(offset, self._file.size)
            self.problems.append(f"other bytes follow the stream's end, from byte {offset}")

    def _note(self, problem: str) -> None:
        if len(self.problems) < _MAX_PROBLEMS:
            self.problems.append(problem)
        elif len(self.problems) == _MAX_PROBLEMS:
            self.problems.append("there is more damage than is listed here")

    def _time(self, position: int) -> str:
        return f"{position / self.header.shape.samplerate:.2f} s"

    def _read_header(self) -> Header:
        """The header. No page can be read without it, so one flipped bit is looked for."""
        try:
            return self._file.header_at(0)
        except DataError:
            data = bytearray(self._file.read(0, _MAX_MENDED_HEADER))
            suspects = max(START_BYTES, header_size(data)) if data.startswith(MAGIC) else len(MAGIC)
            for bit in range(8 * min(suspects, len(data))):
                data[bit // 8] ^= 1 << bit % 8
                with contextlib.suppress(DataError):
                    header = parse_header(data)
                    self._note(f"a bit of the header is flipped, in byte {bit // 8}; its checksum shows which")
                    return header
                data[bit // 8] ^= 1 << bit % 8
            raise


def verify(file: Input) -> Verification:
    """Check and decode every page of a .splc stream, and its lossless hash. Damage does not raise."""
    salvage, refusal = None, []
    with open_input(file, seekable=True) as stream:
        try:
            salvage = Salvage(StreamFile(stream))
            for _ in salvage.pages():
                pass
        except DataError as error:
            refusal.append(str(error))
    problems = (*(salvage.problems if salvage else ()), *refusal)
    return Verification(
        ok=not problems,
        samplerate=salvage.header.shape.samplerate if salvage else None,
        damaged=tuple(salvage.damaged if salvage else ()),
        problems=problems,
    )
