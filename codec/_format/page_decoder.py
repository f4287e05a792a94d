"""From the records of a stream to samples: digital silence and the lossless hash, around a mode's decoder."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .. import _backend
from .._errors import DataError
from .._float_state import with_default_floats
from .._modes import FrameDecoder, is_native_decoder
from .._samples import Samples, Shape, convert_into
from .header import Header, parse_header
from .records import END, PAGE, DamageError, Framing, Pages, Record
from .source_hash import SourceHash
from .workers import Coders, Workers

BATCH_SAMPLES = 2**19  # over all channels: what one thread takes at a time, unless a page has more
# Some pages, the samples to skip at their start, and an array of any dtype for those that follow.
Part = tuple[Pages, int, Samples]


def decode_parts(header: Header, parts: Sequence[Part]) -> None:
    """Decode pages of any streams that have this header, side by side. Several threads may do so at once."""

    def decode(frames: FrameDecoder) -> None:
        # libsplc does at once what the loop does page by page. Where it fails, the loop says why.
        if is_native_decoder(frames) and frames.decode_parts(tuple((part[0].data, *part[1:]) for part in parts)):
            return
        for part in parts:
            _decode_page_by_page(header, frames, *part)

    _decoders(header.packed, _backend.path()).run(decode)


class PageDecoder:
    """Turns records into samples of the subtype's dtype. `Pages` may stand wherever one page may."""

    def __init__(self, header: Header, jobs: int = 1) -> None:
        self._header, self._shape = header, header.shape
        self._decoders = _decoders(header.packed, _backend.path())
        self._workers: Workers[Samples] = Workers(jobs)
        self._hash = SourceHash(header) if header.mode.lossless else None

    def empty(self, count: int) -> Samples:
        """An array for `count` samples per channel."""
        return np.empty((count, self._shape.channels), self._shape.subtype.dtype)

    @with_default_floats
    def page(self, record: Record | Pages, out: Samples | None = None) -> Samples:
        """Decode one page, whatever came before it, and also into `out`. Several threads may do so at once."""
        own = out if out is not None and out.dtype == self._shape.subtype.dtype else self.empty(record.samples)
        if isinstance(record, Pages):
            decode_parts(self._header, [(record, 0, own)])
        else:
            self._decoders.run(lambda frames: _decode_page(self._shape, frames, record, own))
        if out is not None and own is not out:
            convert_into(own, out)
        return own

    def next(self, record: Record | Pages, out: Samples | None = None) -> Samples | None:
        """Take each record of a whole stream in turn: decode the pages, and check the lossless hash."""
        if isinstance(record, Pages) or record.kind == PAGE:
            return self._hashed(self.page(record, out))
        if record.kind == END and self._hash and record.pcm_hash != self._hash.digest():
            raise DamageError("the stream is damaged: its audio does not match its lossless hash")
        return None

    def each(self, records: Iterable[Record | Pages | None], out: Samples | None = None) -> Iterator[Samples | Record]:
        """`next` for many records, on all jobs: the samples of each page, and each other record as it is.

        None among the records asks for all that is under way, as before a wait for more bytes. With `out`,
        of any dtype, the samples go there too, one after the other.
        """
        filled = 0
        for record in _with_a_pause_before_errors(records):
            if isinstance(record, Pages) or (record and record.kind == PAGE):
                part = None if out is None else out[filled : filled + record.samples]
                task = functools.partial(self.page, record, part)
                is_first, filled = not filled, filled + record.samples
                is_small = is_first and record.samples * self._shape.channels < BATCH_SAMPLES // 4
                yield from map(self._hashed, self._workers.submit(task, is_small))
                continue
            yield from map(self._hashed, self._workers.rest())
            if record:
                self.next(record)
                yield record

    def _hashed(self, samples: Samples) -> Samples:
        if self._hash:
            self._hash.add(samples)
        return samples


@functools.lru_cache(maxsize=8)
def _decoders(packed_header: bytes, path: str) -> Coders[FrameDecoder]:
    """Making a decoder can take longer than a short read, so the streams of one header share theirs."""
    header = parse_header(packed_header)
    return Coders(functools.partial(header.mode.decoder, header.shape))


def _decode_page_by_page(header: Header, frames: FrameDecoder, pages: Pages, skip: int, out: Samples) -> None:
    shape, start = header.shape, pages.position + skip
    if skip + len(out) > pages.samples:
        raise DamageError(f"the stream is damaged: its pages end at sample {pages.position + pages.samples}")
    for page in Framing(header).records_in(pages.data):
        first, stop = max(start, page.position), min(start + len(out), page.position + page.samples)
        if first < stop:
            _decode_page(shape, frames, page, own := np.empty((page.samples, shape.channels), shape.subtype.dtype))
            convert_into(own[first - page.position : stop - page.position], out[first - start : stop - start])


def _decode_page(shape: Shape, frames: FrameDecoder, page: Record, out: Samples) -> None:
    if not len(page.payload):
        out.fill(0)
        return
    try:
        frames.decode_page(page.payload, out)
    except DataError as error:
        raise DamageError(f"the page at {page.position / shape.samplerate:.2f} s is invalid: {error}") from None


def _with_a_pause_before_errors(records: Iterable[Record | Pages | None]) -> Iterator[Record | Pages | None]:
    """The audio before a fault then comes out, however many jobs there are."""
    try:
        yield from records
    except (DataError, OSError):
        yield None
        raise
    yield None
