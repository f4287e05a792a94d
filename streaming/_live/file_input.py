"""A file as the input of a live session."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from splinecodec._samples import Samples, Shape, check_range

from .._audio import Source, open_source
from .._files import EncodeOptions, is_stream, open_encoder_input
from .._io import Input, open_input
from .channels import mix
from .resample import Resampler


def open_live_source(file: Input, reading: EncodeOptions, stack: contextlib.ExitStack) -> Source:
    """Open an audio file, headerless samples or a .splc stream. A pipe's audio is given out as it arrives."""
    stream = stack.enter_context(open_input(file))
    if reading.raw or is_stream(stream):
        return stack.enter_context(open_encoder_input(stream, reading)).audio
    return stack.enter_context(open_source(stream))


def pieces_of(source: Source, shape: Shape, piece_seconds: float) -> Iterator[Samples]:
    """A file's audio in short pieces, at the rate and channels of `shape`."""
    resampler, position = Resampler(source.samplerate, shape.samplerate, shape.channels, aligned=True), 0
    length = max(1, round(piece_seconds * source.samplerate))
    for block in source.blocks:
        check_range(block, position)
        position += len(block)
        for start in range(0, len(block), length):
            piece = block[start : start + length]
            yield resampler.process(
                piece if source.channels == shape.channels else mix(piece, shape.channels, source.tags)
            )
    yield resampler.flush()
