"""Between pages and samples: digital silence and the lossless hash, around the frame coder."""

from __future__ import annotations

import hashlib

import numpy as np

from .._errors import DataError
from .._samples import BlockBuffer, Samples
from .header import Header
from .records import END, PAGE, DamageError, Record, Writer


class PcmHash:
    """The SHA-256 of a lossless stream's PCM. For a lossy stream it is empty, and costs nothing."""

    def __init__(self, header: Header) -> None:
        self._subtype = header.shape.subtype
        self._keeps_zero_sign = header.mode.takes_any_float
        self._hash = hashlib.sha256() if header.mode.lossless else None

    def add(self, samples: Samples) -> None:
        """Take the next samples."""
        if self._hash:
            if samples.dtype.kind == "f" and not self._keeps_zero_sign:
                samples = samples + 0  # turns -0.0 into the 0.0 that it decodes as
            self._hash.update(self._subtype.to_bytes(samples))

    def digest(self) -> bytes:
        """The hash so far."""
        return self._hash.digest() if self._hash else b""


class PageEncoder:
    """Turns chunks of samples into the records of one stream."""

    def __init__(self, header: Header, page_length: int | None = None) -> None:
        shape = header.shape
        self.header = header
        self.writer = Writer(header)
        self._frames = header.mode.encoder(shape, header.effort)
        self._hash = PcmHash(header)
        self.buffer = BlockBuffer(
            page_length or shape.page_length, shape.channels, shape.subtype, header.mode.takes_any_float
        )
        self._keeps_zero_sign = header.mode.takes_any_float

    def page(self, samples: Samples) -> bytes:
        """The record of a block from `buffer`; nothing for an empty one."""
        return self.writer.page(len(samples), self.payload(samples)) if len(samples) else b""

    def payload(self, samples: Samples) -> bytes:
        """The payload of the next page."""
        # One sample that is not zero spares the look at all of them.
        values = samples.view(np.uint8) if self._keeps_zero_sign else samples
        silent = not samples.item(samples.size // 2) and not values.any()
        try:
            payload = b"" if silent else self._frames.encode_page(samples)
        except DataError as error:
            start, stop = ((self.writer.position + n) / self.header.shape.samplerate for n in (0, len(samples)))
            raise DataError(f"between {start:.2f} s and {stop:.2f} s: {error}") from None
        self._hash.add(samples)
        return payload

    def end(self) -> bytes:
        """The end record."""
        return self.writer.end(self._hash.digest())


class PageDecoder:
    """Turns records into samples of the subtype's dtype."""

    def __init__(self, header: Header) -> None:
        self._shape = header.shape
        self._frames = header.mode.decoder(header.shape)
        self._hash = PcmHash(header)

    def empty(self, count: int) -> Samples:
        """An array for `count` samples per channel."""
        return np.empty((count, self._shape.channels), self._shape.subtype.dtype)

    def page(self, record: Record, out: Samples | None = None) -> Samples:
        """Decode one page, whatever came before it."""
        if out is None:
            out = self.empty(record.samples)
        if not len(record.payload):
            out.fill(0)
            return out
        try:
            self._frames.decode_page(record.payload, out)
        except DataError as error:
            seconds = record.position / self._shape.samplerate
            raise DamageError(f"the page at {seconds:.2f} s is invalid: {error}") from None
        return out

    def next(self, record: Record, out: Samples | None = None) -> Samples | None:
        """Take each record of a whole stream in turn: decode the pages, and check the hash."""
        if record.kind == PAGE:
            out = self.page(record, out)
            self._hash.add(out)
            return out
        if record.kind == END and record.pcm_hash != self._hash.digest():
            raise DamageError("the stream is damaged: its audio does not match its lossless hash")
        return None
