"""From samples to the records of a stream: digital silence and the source's hash, around a mode's encoder."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import DataError, Error
from .._float_state import with_default_floats
from .._modes import FrameEncoder, is_native_encoder
from .._samples import BlockBuffer, Bytes, Samples, convert
from .header import Header
from .page_decoder import BATCH_SAMPLES, PageDecoder
from .records import PAGE, Framing, Pages
from .source_hash import SourceHash
from .workers import Coders, Workers
from .writer import Writer

# A batch takes about this long: threads then seldom meet, and an interrupt is not kept waiting.
_BATCH_SECONDS = 0.03


@dataclass(slots=True)
class Batch:
    """Pages that were coded together."""

    source: Samples
    records: Bytes
    decoded: Samples | None  # if the encoder listens


class PageEncoder:
    """Turns chunks of samples into the records of one stream. The bytes depend on neither `jobs` nor the chunks.

    An encoder that `listens` decodes each page again, and checks a lossless one against its source.
    """

    def __init__(self, header: Header, page_length: int | None = None, jobs: int = 1, listens: bool = False) -> None:
        shape = header.shape
        self.header = header
        self.writer = Writer(header)
        self.page_length = page_length or shape.page_length
        self.buffer = BlockBuffer(self.page_length, shape.channels, shape.subtype, header.mode.takes_any_float)
        self._coding = _Coding(header, self.page_length, PageDecoder(header) if listens else None)
        self._encoders = Coders(functools.partial(header.mode.encoder, shape, header.effort))
        self._workers: Workers[Batch] = Workers(jobs)
        self._hash = SourceHash(header)
        self._started = 0  # samples per channel that have gone to the workers

    @with_default_floats
    def push(self, chunk: object) -> Iterator[Batch]:
        """Check a chunk at once, and then code the pages that it fills.

        With several jobs some stay under way, and the chunk must not change until `drain` has given them.
        """
        return self._code(self.buffer.push(chunk, joined=True))

    def drain(self) -> Iterator[Batch]:
        """The pages that are under way."""
        return map(self._written, self._workers.rest())

    @with_default_floats
    def last(self) -> Iterator[Batch]:
        """All that is left, with a short page for what does not fill one, and then the seek points."""
        return self._last(self.buffer.rest())

    def payload(self, samples: Samples) -> bytes:
        """The payload of the next page, for a caller that gives it to `writer` itself."""
        payload = self._encoders.run(lambda frames: self._coding.payload(frames, samples, self.writer.position))
        self._hash.add(samples)
        return payload

    def end(self) -> bytes:
        """The records that close the stream."""
        return self.writer.seek_points() + self.writer.end(self._hash.digest())

    def _last(self, rest: Samples) -> Iterator[Batch]:
        yield from self._code([rest])
        yield from self.drain()
        if records := self.writer.seek_points():
            yield Batch(rest[:0], records, rest[:0])

    def _code(self, blocks: list[Samples]) -> Iterator[Batch]:
        for block in blocks:
            while len(block):
                samples, block = block[: (length := self._coding.batch_length)], block[length:]
                task = functools.partial(
                    self._encoders.run, functools.partial(self._coding.batch, samples, self._started)
                )
                is_first, self._started = not self._started, self._started + len(samples)
                yield from map(self._written, self._workers.submit(task, is_small=is_first))

    def _written(self, batch: Batch) -> Batch:
        self._hash.add(batch.source)
        batch.records = self.writer.pages(len(batch.source), batch.records)
        return batch


class _Coding:
    """The work on a batch, which any thread may do."""

    def __init__(self, header: Header, page_length: int, decoder: PageDecoder | None) -> None:
        self._header, self._framing, self._decoder = header, Framing(header), decoder
        self._page_length = self.batch_length = page_length

    def batch(self, samples: Samples, position: int, frames: FrameEncoder) -> Batch:
        began = time.perf_counter()
        records = self._records(frames, samples, position)
        decoded = self._decoder.page(Pages(position, len(samples), records)) if self._decoder else None
        if decoded is not None and self._header.mode.lossless:
            self._require_same(samples, decoded, position)
        in_time = len(samples) * _BATCH_SECONDS / max(time.perf_counter() - began, 1e-6)
        length = min(int(in_time), BATCH_SAMPLES // samples.shape[1])
        self.batch_length = max(1, length // self._page_length) * self._page_length
        return Batch(samples, records, decoded)

    def payload(self, frames: FrameEncoder, samples: Samples, position: int) -> bytes:
        values = samples.view(np.uint8) if self._header.mode.takes_any_float else samples
        # One sample that is not zero spares the look at all of them.
        if not samples.item(samples.size // 2) and not values.any():
            return b""
        try:
            return frames.encode_page(samples)
        except DataError as error:
            raise DataError(f"{self._between(position, samples)}: {error}") from None

    def _records(self, frames: FrameEncoder, samples: Samples, position: int) -> Bytes:
        # libsplc does at once what the loop below does page by page. Where it fails, the loop says why.
        if is_native_encoder(frames) and (records := frames.encode_records(samples, self._page_length, position)):
            return records
        pages = (
            (position + at, samples[at : at + self._page_length]) for at in range(0, len(samples), self._page_length)
        )
        return b"".join(self._framing.pack(PAGE, at, len(page), self.payload(frames, page, at)) for at, page in pages)

    def _require_same(self, source: Samples, decoded: Samples, position: int) -> None:
        if self._header.mode.takes_any_float:
            source, decoded = (samples.view(f"u{samples.itemsize}") for samples in (source, decoded))
        if not np.array_equal(source, convert(decoded, source.dtype)):
            raise Error(
                f"{self._between(position, source)}, the coded audio does not decode to its source; keep the original, "
                "and report this fault of splinecodec or of this machine"
            )

    def _between(self, position: int, samples: Samples) -> str:
        start, stop = ((position + n) / self._header.shape.samplerate for n in (0, len(samples)))
        return f"between {start:.2f} s and {stop:.2f} s"
