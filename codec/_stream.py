"""The public coders of .splc streams: whole arrays at once, or chunk by chunk."""

from __future__ import annotations

import contextlib
import functools
import io
import itertools
from collections.abc import Callable, Iterator
from typing import Any, Generic, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._errors import DataError, Error, whole_number
from ._float_state import with_default_floats
from ._format import MAX_POSITION, Header, PageDecoder, PageEncoder, Pages, Reader, Record, thread_count
from ._options import Options, coding_and_subtype, make_header, scale_check
from ._output import Audio, OutputForm
from ._samples import (
    SUBTYPE_OF_DTYPE,
    SUBTYPES,
    Bytes,
    Chunk,
    Samples,
    Shape,
    Subtype,
    as_bytes,
    as_samples,
    for_caller,
    is_bytes,
)

DEFAULT_MAX_SAMPLES = 2**31


@with_default_floats
def encode(samples: ArrayLike, samplerate: int, *, jobs: int | None = 1, **options: Unpack[Options]) -> bytes:
    """Encode audio as a .splc stream.

    Args:
        samples: of shape (frames,) or (frames, channels); float32 or float64 with full scale 1.0,
            or int16 or int32 with their type's.
        samplerate: in Hz, up to 768000.
        jobs: the cores to use, or None for all. The bytes do not depend on it.
        **options: as for `Encoder`.
    """
    if isinstance(samples, bytes | bytearray):
        raise DataError("encode takes an array; give PCM bytes to an Encoder, which knows their layout")
    return encode_with_metadata(as_samples(samples), samplerate, options, [], thread_count(jobs))


def encode_with_metadata(
    checked: Samples, samplerate: int, options: Options, records: list[tuple[bytes, bytes]], jobs: int = 1
) -> bytes:
    """`encode`, for samples from `as_samples`, with metadata records (name and data) before the pages."""
    pages = PageEncoder(
        make_header(samplerate, checked.shape[1], options, SUBTYPE_OF_DTYPE[checked.dtype].name), jobs=jobs
    )
    stream = io.BytesIO()  # One buffer that grows in place: a list of pages would double the memory.
    stream.write(pages.writer.start())
    stream.writelines(pages.writer.metadata(*record) for record in records)
    stream.writelines(batch.records for batch in itertools.chain(pages.push(checked), pages.last()))
    stream.write(pages.end())
    return stream.getvalue()


@with_default_floats
def decode(
    data: Bytes,
    dtype: DTypeLike | None = None,
    always_2d: bool = False,
    max_samples: int = DEFAULT_MAX_SAMPLES,
    *,
    jobs: int | None = 1,
) -> tuple[Samples, int]:
    """Decode a whole .splc stream, and return its samples and their rate.

    Args:
        data: the stream. Any damage raises DataError.
        dtype: as for `Decoder`.
        always_2d: give mono the shape (frames, 1) rather than (frames,).
        max_samples: refuse a stream with more samples than this over all channels, before any
            memory is taken for them.
        jobs: the cores to use, or None for all.
    """
    threads = thread_count(jobs)
    decoder = Decoder(dtype, max_samples=max_samples)
    records = decoder._read(data)
    decoder._reader.finish()
    samples = decoder._expand(records, threads)
    assert decoder.samplerate
    return for_caller(samples, samples.dtype, always_2d), decoder.samplerate


class Encoder:
    """Encodes a stream chunk by chunk. The bytes do not depend on how the audio is cut.

    Args:
        samplerate: in Hz, up to 768000.
        channels: up to 1024.
        coding: that of chunks which come as bytes: "ULAW", "ALAW" or "PCM_S8". By default they are
            little-endian PCM of the subtype.
        **options: `bits`, `segments`, `method` and `density` as for `Compandor.design`, or a `compandor`;
            or `kbps`, perhaps with `tune`, for a fixed rate with prediction; or `sqnr_db`, `noise_floor_db` or
            `lossless` for a promised quality. With any of them `frame_ms` (1 to 200; 20), `effort`
            ("fastest", "fast", "normal" or "best") and `subtype`, the source's sample format. That follows the
            dtype of the first samples unless it is given, and is "PCM_16" for bytes.
    """

    def __init__(
        self, samplerate: int, channels: int = 1, *, coding: str | None = None, **options: Unpack[Options]
    ) -> None:
        self._coding, subtype = coding_and_subtype(coding)
        self._options = options
        self._start(make_header(samplerate, channels, options, subtype))
        self._follows_chunk = coding is None and options.get("subtype") is None
        self._closed = ""  # why no more audio is taken

    @with_default_floats
    def encode(self, chunk: Chunk) -> bytes:
        """Take samples, or bytes of little-endian PCM cut anywhere; return the finished pages."""
        self._require_open()
        if self._follows_chunk and not self._follow(chunk):
            return b""
        batches = self._pages.push(chunk)
        self._follows_chunk = False
        # An error from here on would leave a hole in the stream, so it must end the stream.
        self._closed = "stopped at an error"
        data = b"".join([self._pages.writer.start(), *(batch.records for batch in batches)])
        self._closed = ""
        return data

    @with_default_floats
    def finish(self) -> bytes:
        """Return the last page and the end record."""
        self._require_open()
        batches = self._pages.last()
        self._closed = "is finished"
        return b"".join([*(batch.records for batch in batches), self._pages.end()])

    def _start(self, header: Header) -> None:
        self._pages = PageEncoder(header)
        self._pages.buffer.expect(self._coding, self._options.get("subtype"), scale_check(header, self._options))

    def _follow(self, chunk: Chunk) -> bool:
        """Take the subtype from a chunk. False for an empty array, after which the next chunk may still change it."""
        shape = self._pages.header.shape
        if is_bytes(chunk):
            subtype, is_settled = SUBTYPES["PCM_16"], True
        else:
            samples = as_samples(chunk, shape.channels)
            subtype, is_settled = SUBTYPE_OF_DTYPE[samples.dtype], len(samples) > 0
        if subtype != shape.subtype:
            self._start(make_header(shape.samplerate, shape.channels, self._options, subtype.name))
        return is_settled

    def _require_open(self) -> None:
        if self._closed:
            raise Error(f"this Encoder {self._closed}; make a new one for a new stream")


class Decoder(Generic[Audio]):
    """Decodes a stream from its bytes, cut anywhere. After an error it takes no more.

    Args:
        dtype: float32, float64, int16 or int32. Samples are rounded to the source's format first. The default is
            float32 where that holds the format exactly, and otherwise float64.
        coding: give interleaved bytes in this coding, such as "ULAW", "ALAW" or "PCM_16", and not arrays.
        max_samples: the most samples, over all channels, that one call of `decode` may return.
    """

    @overload
    def __init__(self: Decoder[Samples], dtype: DTypeLike | None = None, *, max_samples: int = ...) -> None: ...
    @overload
    def __init__(self: Decoder[bytes], *, coding: str, max_samples: int = ...) -> None: ...
    def __init__(
        self, dtype: DTypeLike | None = None, *, coding: str | None = None, max_samples: int = DEFAULT_MAX_SAMPLES
    ) -> None:
        self._output: OutputForm[Audio] = OutputForm(dtype, coding)
        self._max_samples = whole_number("max_samples", max_samples, 0, MAX_POSITION)
        self._reader = Reader()
        self._pages: PageDecoder | None = None
        self._error: Callable[[], DataError] | None = None

    @property
    def samplerate(self) -> int | None:
        """In Hz; None before the header."""
        return self._shape.samplerate if self._shape else None

    @property
    def channels(self) -> int | None:
        """None before the header."""
        return self._shape.channels if self._shape else None

    @property
    def subtype(self) -> str | None:
        """The source's sample format; None before the header."""
        return self._shape.subtype.name if self._shape else None

    @property
    def frame_length(self) -> int | None:
        """The samples per channel in a frame; None before the header."""
        return self._shape.frame_length if self._shape else None

    @with_default_floats
    def decode(self, data: Bytes) -> Audio:
        """Take the next bytes, and return the samples of the pages that they complete."""
        if self._error:
            raise self._error()
        view = as_bytes(data, "a stream")
        with self._failing_for_good():
            return self._output.of(self._expand(self._read(view)), self._subtype)

    @with_default_floats
    def finish(self) -> Audio:
        """Raise DataError unless the stream was whole. No samples are left, so it returns none."""
        nothing = self.decode(b"")
        self._reader.finish()
        return nothing

    @contextlib.contextmanager
    def _failing_for_good(self) -> Iterator[None]:
        """Keep a way to make the error anew. The error itself would keep every chunk that its tracebacks saw."""
        try:
            yield
        except DataError as error:
            self._error = functools.partial(type(error), *error.args)
            self._reader.forget()
            raise

    @property
    def _shape(self) -> Shape | None:
        return self._reader.framing.header.shape if self._reader.framing else None

    @property
    def _subtype(self) -> Subtype:
        """Before the header, only empty arrays are given, and float32 changes nothing that they are joined to."""
        return self._shape.subtype if self._shape else SUBTYPES["FLOAT"]

    def _read(self, data: Bytes) -> list[Record | Pages]:
        records, room = [], None
        for record in self._reader.feed(as_bytes(data, "a stream"), batched=True):
            room = (self._max_samples // (self.channels or 1) if room is None else room) - record.samples
            if room < 0:
                raise too_many_samples(self._max_samples)
            records.append(record)
        return records

    def _expand(self, records: list[Record | Pages], jobs: int = 1) -> Samples:
        dtype = self._output.dtype(self._subtype)
        if self._reader.framing is None:
            return np.empty((0, 1), dtype)
        header = self._reader.framing.header
        pages = self._pages = self._pages or PageDecoder(header, jobs)
        out = allocate(sum(record.samples for record in records), header.shape.channels, dtype)
        for _ in pages.each(records, out):
            pass
        return out


def too_many_samples(limit: int) -> DataError:
    """The refusal of a stream that expands past `max_samples`."""
    return DataError(f"the stream expands to more than {limit} samples; raise `max_samples`, or decode it in parts")


def allocate(count: int, channels: int, dtype: np.dtype[Any]) -> Samples:
    """An array for decoded samples, or a DataError if memory does not hold it."""
    try:
        return np.empty((count, channels), dtype)
    except (MemoryError, ValueError):
        raise DataError(
            f"the stream expands to {count * channels} samples, more than memory holds; decode it in parts"
        ) from None
