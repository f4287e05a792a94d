"""From the records of a stream to samples: digital silence and the lossless hash, around a mode's decoder."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from .._errors import DataError
from .._modes import FrameDecoder, is_native_decoder
from .._samples import Samples, convert
from .header import Header
from .pcm_hash import PcmHash
from .records import END, PAGE, DamageError, Framing, Record, Run
from .workers import Workers

BATCH_SAMPLES = 2**19  # over all channels: what one thread takes at a time, unless a page has more


class PageDecoder:
    """Turns records into samples of the subtype's dtype. A `Run` of pages may stand wherever one page may."""

    def __init__(self, header: Header, jobs: int = 1) -> None:
        self._header, self._shape = header, header.shape
        self._workers: Workers[FrameDecoder, Samples] = Workers(
            jobs, functools.partial(header.mode.decoder, header.shape)
        )
        self._hash = PcmHash(header)

    def empty(self, count: int) -> Samples:
        """An array for `count` samples per channel."""
        return np.empty((count, self._shape.channels), self._shape.subtype.dtype)

    def page(self, record: Record | Run, out: Samples | None = None) -> Samples:
        """Decode one page, whatever came before it. Several threads may do so at once."""
        return self._workers.here(functools.partial(self._decode, record, out))

    def next(self, record: Record | Run, out: Samples | None = None) -> Samples | None:
        """Take each record of a whole stream in turn: decode the pages, and check the hash."""
        if isinstance(record, Run) or record.kind == PAGE:
            return self._hashed(self.page(record, out))
        if record.kind == END and record.pcm_hash != self._hash.digest():
            raise DamageError("the stream is damaged: its audio does not match its lossless hash")
        return None

    def each(self, records: Iterable[Record | Run | None], out: Samples | None = None) -> Iterator[Samples | Record]:
        """`next` for many records, on all jobs: the samples of each page, and each other record as it is.

        None among the records asks for all that is under way, as before a wait for more bytes. With `out`,
        of any dtype, the samples go there too, one after the other.
        """
        filled = 0
        for record in _with_a_pause_before_errors(records):
            if isinstance(record, Run) or (record and record.kind == PAGE):
                part = None if out is None else out[filled : filled + record.samples]
                task = functools.partial(self._decode, record, part)
                is_first, filled = not filled, filled + record.samples
                is_small = is_first and record.samples * self._shape.channels < BATCH_SAMPLES // 4
                yield from map(self._hashed, self._workers.run(task, is_small))
                continue
            yield from map(self._hashed, self._workers.rest())
            if record:
                self.next(record)
                yield record

    def _hashed(self, samples: Samples) -> Samples:
        self._hash.add(samples)
        return samples

    def _decode(self, record: Record | Run, out: Samples | None, frames: FrameDecoder) -> Samples:
        own = out if out is not None and out.dtype == self._shape.subtype.dtype else self.empty(record.samples)
        if not isinstance(record, Run):
            self._fill(frames, record, own)
        # libsplc does at once what the loop does page by page. Where it fails, the loop says why.
        elif not (is_native_decoder(frames) and frames.decode_records(record.data, own)):
            for page in Framing(self._header).pages_of(record):
                self._fill(frames, page, own[page.position - record.position :][: page.samples])
        if out is not None and own is not out:
            out[:] = convert(own, out.dtype)
        return own

    def _fill(self, frames: FrameDecoder, page: Record, out: Samples) -> None:
        if not len(page.payload):
            out.fill(0)
            return
        try:
            frames.decode_page(page.payload, out)
        except DataError as error:
            seconds = page.position / self._shape.samplerate
            raise DamageError(f"the page at {seconds:.2f} s is invalid: {error}") from None


def _with_a_pause_before_errors(records: Iterable[Record | Run | None]) -> Iterator[Record | Run | None]:
    """The audio before a fault then comes out, however many jobs there are."""
    try:
        yield from records
    except (DataError, OSError):
        yield None
        raise
    yield None
