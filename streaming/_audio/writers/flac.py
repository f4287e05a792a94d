"""Writes a FLAC file with given metadata blocks, as restoring does."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import itertools
import shutil
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from splinecodec._samples import Samples, Shape

from ..._io import can_seek, spooled
from ..flac_metadata import MetadataBlock, subtype_for
from ..tags import Tags
from .libsndfile import LibsndfileSink
from .verbatim_flac import write_verbatim

_LIBSNDFILE_DEPTHS = (8, 16, 24)


def write_flac(
    file: BinaryIO, shape: Shape, bits: int, blocks: Sequence[MetadataBlock], audio: Iterator[Samples]
) -> list[str]:
    """Write FLAC of this depth with these metadata blocks, and return any warnings."""
    shape = dataclasses.replace(shape, subtype=subtype_for(bits))
    first = list(itertools.islice(audio, 1))
    samples = map(shape.subtype.round, itertools.chain(first, audio))
    # libsndfile writes only rates that a frame's header can state.
    is_streamable = shape.samplerate < 2**16 or (shape.samplerate % 10 == 0 and shape.samplerate < 10 * 2**16)
    if first and bits in _LIBSNDFILE_DEPTHS and is_streamable:
        with contextlib.closing(LibsndfileSink(file, "FLAC", shape, Tags(), blocks)) as sink:
            for block in samples:
                sink.write(block)
            sink.finish()
        return []
    with contextlib.ExitStack() as stack:
        target = file if can_seek(file) else spooled(io.BytesIO(), stack)
        write_verbatim(target, shape, bits, blocks, samples)
        if target is not file:
            target.seek(0)
            shutil.copyfileobj(target, file)
    kind = f"{bits} bits at {shape.samplerate} Hz"
    return [f"FLAC of {kind} is written without compression; to shrink it, run: flac --force FILE"] if first else []
