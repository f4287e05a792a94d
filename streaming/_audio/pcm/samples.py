"""Turns a container's uncompressed audio into samples."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples

from ..packing import Packing
from ..source import Source, SourceListener
from .audio_bytes import AudioReader
from .container import Container
from .metadata import MetadataReader

_MOST_UNDECIDED = 2**22  # bytes of audio that fit either end of their four bytes

_Block = tuple[bytes, Samples, Packing]


def pcm_source(container: Container, packing: Packing, listener: SourceListener) -> Source:
    """The source for PCM, floats or G.711."""
    layout, tags = container.layout, container.tags
    block = layout.channels * packing.coding.width
    subtype = packing.subtype
    if layout.has_24_in_32 and tags.channel_mask is None:
        subtype, tags.valid_bits = SUBTYPES["PCM_24"], None
    listener.begin(container.suffix, uncompressed=True)
    metadata, audio = MetadataReader(container, listener), AudioReader(container, block)
    warnings: list[str] = []

    def blocks() -> Iterator[Samples]:
        last = packing
        found: Iterator[_Block] = ((data, packing.samples(data), packing) for data in audio)
        if layout.has_24_in_32:
            found = _aligned_high(found, subtype == packing.subtype, warnings)
        for data, samples, last in found:
            listener.on_samples(data, samples, last)
            yield samples.reshape(-1, layout.channels)
        listener.audio_ends(last)
        warnings[:0] = audio.warnings(layout.samplerate * block) + metadata.read_rest(audio)

    expected = container.declared if container.size_is_known else 0
    if not expected and container.file.can_jump:
        expected = container.file.spool() - container.audio_start
    return Source(layout.samplerate, layout.channels, subtype, blocks(), expected // block or None, tags, warnings)


def _aligned_high(blocks: Iterator[_Block], holds_32: bool, warnings: list[str]) -> Iterator[_Block]:
    """Move 24 bits to the high end of their four bytes.

    The standard puts them there, with a low byte of zero. arecord puts them at the low end, under
    a byte of zero or of the sign. The samples show which it is, so blocks wait while they fit both.
    If they fit neither, a sample format that `holds_32` bits takes them as they are.
    """
    may_be_high = may_be_low = True
    low: bool | None = None
    waiting: list[_Block] = []
    waiting_bytes = 0
    while (block := next(blocks, None)) or waiting:
        if block:
            samples = block[1]
            may_be_high = may_be_high and not (samples & 0xFF).any()
            may_be_low = may_be_low and bool(((samples >= -(2**23)) & (samples < 2**24)).all())
            if low is None and not waiting and not samples.any():
                yield block
                continue
            waiting.append(block)
            waiting_bytes += len(block[0])
        if low is None:
            if block and may_be_high and may_be_low and not holds_32 and waiting_bytes < _MOST_UNDECIDED:
                continue
            low = may_be_low and not (may_be_high and holds_32)
        if not (may_be_low if low else may_be_high or holds_32):
            raise DataError(
                "it has 24 bits in 4 bytes, and its samples do not keep to one end of them; "
                "convert it with ffmpeg, or record as S24_3LE or S32_LE"
            )
        for data, samples, packing in waiting:
            yield data, samples << 8 if low else samples, dataclasses.replace(packing, low_24=low)
        waiting = []
    if may_be_high and low:
        warnings.append(
            "it has 24 bits in 4 bytes, and its samples fit either end; they were read from the low "
            "end, as arecord writes them, so check that the result is not 48 dB too loud"
        )
