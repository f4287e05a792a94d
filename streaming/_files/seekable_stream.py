"""Any part of a stream, without reading the whole."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from splinecodec import DataError
from splinecodec._format import (
    END,
    HEAD_BYTES,
    METADATA,
    PAGE,
    PAGES_AT_ONCE,
    SHORT_STREAM,
    SYNC,
    DamageError,
    Pages,
    Record,
    SeekTable,
    SourceHash,
    StreamCheck,
    decode_parts,
)
from splinecodec._samples import Samples, convert_into

from .._audio import Tags
from .stream_file import StreamFile

_MAX_BATCH_SAMPLES = 2**21
_PROBE_BYTES, _MAX_READ_BYTES = 96 * 2**10, 2**23
_WRONG_HASH = "the stream is damaged: its audio does not match its lossless hash"
_PAGE_START = SYNC + bytes([PAGE])


class SeekableStream:
    """A stream whose two ends are intact. With `open_ended`, other data may follow it."""

    def __init__(self, file: StreamFile, open_ended: bool = False) -> None:
        self.file, self.header = file, file.open()
        self._tail = file.tail()
        try:
            self.end = file.end()
        except DataError:
            if not open_ended:
                raise
            file.stop_at_end_record()
            self._tail, self.end = file.tail(), file.end()
        self.shape, self.length = self.header.shape, self.end.position
        self.bytes_decoded = 0
        self._framing = file.framing
        self._table = SeekTable.find(file.framing, self._tail) if file.size > SHORT_STREAM else None

    def metadata(self) -> Iterator[tuple[bool, bytes]]:
        """Each metadata record before the first page and after the last: whether it is after, and its payload."""
        offset, position = self.file.first_offset, 0
        while True:
            if not position and self._is_page(offset):
                offset, position = self._end_of_pages(), self.length
            record = self._record(offset, position)
            if record.kind == END:
                return
            if record.kind == METADATA:
                yield position > 0, bytes(record.payload)
            offset += record.size

    def tags(self) -> Tags:
        """What that metadata says."""
        tags = Tags()
        for after_audio, payload in self.metadata():
            tags.take_record(payload, after_audio)
        return tags

    def blocks(self, start: int, stop: int, read_on: bool = False) -> Iterator[tuple[int, Samples]]:
        """The first sample and the samples of the whole pages that hold this part. `read_on` goes on to the end."""
        source_hash = self.hash_for(start, self.length if read_on else stop)
        for pages in self.pages(start, stop, read_on):
            out = np.empty((pages.samples, self.shape.channels), self.shape.subtype.dtype)
            decode([Part(self, pages, 0, out, source_hash)])
            yield pages.position, out

    def hash_for(self, start: int, stop: int) -> SourceHash | None:
        """The hash to take of these samples, if they are the whole of a lossless stream."""
        return SourceHash(self.header) if self.header.mode.lossless and (start, stop) == (0, self.length) else None

    def pages(self, start: int, stop: int, read_on: bool = False) -> Iterator[Pages]:
        """Those pages, in batches. Damage elsewhere does not matter. If they are all pages, the whole is checked."""
        file, page_length, last = self.file, self._framing.page_length, self.length if read_on else stop
        if start >= last:
            return
        check = StreamCheck(self._framing) if (start, last) == (0, self.length) else None
        offset, position, stop_offset = (file.first_offset, 0, 0) if check else self._locate(start, stop)
        batch_length = min(PAGES_AT_ONCE * page_length, _MAX_BATCH_SAMPLES // self.shape.channels)
        rate = mean_rate = file.size / self.length  # in bytes a sample
        while position < last:
            wanted = min(batch_length, (stop if position < stop else last) - position)
            size = stop_offset - offset if offset < stop_offset else int(1.25 * rate * (wanted + page_length))
            data = file.view(offset, min(size, _MAX_READ_BYTES))
            if not (pages := self._framing.find_pages(data, position, wanted)):
                record = self._record(offset, position)
                pages = Pages(position, record.samples, file.view(offset, record.size))
            if check:
                check.add(pages if pages.samples else record)
            offset, position = offset + len(pages.data), position + pages.samples
            self.bytes_decoded += len(pages.data)
            if position > self.length:
                raise file.damage_at(pages.position, offset - len(pages.data))
            while check and position == self.length and offset < file.size:  # A reader may not ask for more.
                check.add(closing := self._record(offset, position))
                offset, self.bytes_decoded = offset + closing.size, self.bytes_decoded + closing.size
            if pages.samples:
                rate = max(mean_rate, len(pages.data) / pages.samples)
                yield pages

    def _record(self, offset: int, position: int) -> Record:
        record = self.file.require_record(offset, position)
        is_last = offset + record.size == self.file.size
        if (record.kind == END) != is_last or position + record.samples > self.length:
            raise self.file.damage_at(position, offset)
        return record

    def _is_page(self, offset: int) -> bool:
        """By its head alone, which spares a read."""
        head = self.file.view(offset, HEAD_BYTES)
        return head[:3] == _PAGE_START and self.length > 0 and self._framing.read(head, 0)[1] > 0

    def _end_of_pages(self) -> int:
        if self._table:
            return self._table.metadata_offset
        offset = self.file.size - len(self._tail) + bytes(self._tail).rfind(_PAGE_START)
        page = self.file.record_at(max(0, offset))
        if not (page and page.samples and page.position + page.samples == self.length):
            offset, position, _ = self._locate(self.length - 1, self.length)
            page = self._record(offset, position)
        return offset + page.size

    def _locate(self, start: int, stop: int) -> tuple[int, int, int]:
        """The byte and the first sample of the page that holds `start`, and about where `stop` is reached, or 0."""
        file = self.file
        offset, position, stop_offset = file.first_offset, 0, 0
        if self._table and (listed := self._table.locate(start, stop, file.read)):
            offset, position, stop_offset = listed
        elif file.size <= SHORT_STREAM:  # One read of it all is quicker than a search.
            stop_offset = min(file.size, file.size * (stop + 2 * self._framing.page_length) // self.length)
        if stop_offset:
            file.view(offset, min(stop_offset - offset, _MAX_READ_BYTES))
        return *self._search(start, offset, position), stop_offset

    def _search(self, sample: int, low: int, low_sample: int) -> tuple[int, int]:
        """Find the page that holds `sample`, given a record at or before it.

        It walks through what is read already. Otherwise it reads around a guess by proportion, which hits at once at
        a steady rate. While guesses fall on the same side, their steps double, up to half of the range that is left.
        """
        file, page_length = self.file, self._framing.page_length
        high, high_sample = file.size - self.end.size, self.length  # The page starts before this.
        window = min(max(_PROBE_BYTES, 4 * page_length * file.size // self.length), _MAX_READ_BYTES)
        up = down = 0.5  # What the step from either side is multiplied by, once that passes 1.
        while low < high:
            lead = sample - low_sample - page_length
            if lead >= 0 and (before := self._framing.find_pages(file.held(low), low_sample, lead + 1)):
                low, low_sample = low + len(before.data), low_sample + before.samples
                continue
            guess, record = low, self._framing.read(file.held(low), 0)[0]
            found = record and (low, record)
            if not found:
                if lead >= 0:
                    share = (sample - low_sample) / (high_sample - low_sample)
                    share = min(share * max(1, up), max(share, 0.5))
                    share = max(1 - (1 - share) * max(1, down), min(share, 0.5))
                    guess = max(low, min(low + int(share * (high - low)) - window // 2, high - window))
                file.view(guess, window)
                found = file.next_record(guess, high)
                up, down = (2 * up, 0.5) if found and found[1].position <= sample else (0.5, 2 * down)
            if not found or found[1].position > sample:
                high, high_sample = guess, found[1].position if found else high_sample
                continue
            offset, record = found
            if sample < record.position + record.samples:
                return offset, record.position
            low, low_sample = offset + record.size, record.position + record.samples
        raise file.damage_at(sample, low)


@dataclass(slots=True)
class Part:
    """Pages to be decoded: `out` gets their samples from `skip` on, and so does the hash."""

    stream: SeekableStream
    pages: Pages
    skip: int
    out: Samples
    source_hash: SourceHash | None


def decode(parts: list[Part]) -> None:
    """Decode parts of streams that have the same header. Their pages share the core's vector lanes."""
    header = parts[0].stream.header
    own = header.shape.subtype.dtype
    outs = [np.empty_like(p.out, own) if p.source_hash and p.out.dtype != own else p.out for p in parts]
    jobs = [(part.pages, part.skip, out) for part, out in zip(parts, outs, strict=True)]
    try:
        decode_parts(header, jobs)
    except DataError:
        for part, job in zip(parts, jobs, strict=True):  # Find out whose page it was.
            try:
                decode_parts(header, [job])
            except DataError as error:
                raise part.stream.file.source.error(error) from None
    for part, out in zip(parts, outs, strict=True):
        if part.source_hash:
            part.source_hash.add(out)
            is_last = part.pages.position + len(out) == part.stream.length
            if is_last and part.source_hash.digest() != part.stream.end.pcm_hash:
                raise part.stream.file.source.error(DamageError(_WRONG_HASH))
        if out is not part.out:
            convert_into(out, part.out)
