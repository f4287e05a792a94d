"""Samples as arrays and as PCM bytes: their formats, their shape, and their regrouping into frames."""

from .buffer import BlockBuffer, is_bytes
from .codings import BYTE_CODINGS, CODINGS, ByteCoding, Coding, coding_named, subtype_of
from .pcm import (
    MAX_CHANNELS,
    MAX_SAMPLERATE,
    SUBTYPE_OF_DTYPE,
    SUBTYPES,
    Bytes,
    Chunk,
    Floats,
    Samples,
    Subtype,
    as_bytes,
    as_samples,
    check_range,
    convert,
    for_caller,
    full_scale,
    output_dtype,
    subtype_named,
)
from .scale import ScaleCheck
from .shape import MAX_FRAME_MS, MAX_PAGE_SAMPLES, MIN_FRAME_MS, Shape, frame_length

__all__ = [
    "BYTE_CODINGS",
    "CODINGS",
    "MAX_CHANNELS",
    "MAX_FRAME_MS",
    "MAX_PAGE_SAMPLES",
    "MAX_SAMPLERATE",
    "MIN_FRAME_MS",
    "SUBTYPES",
    "SUBTYPE_OF_DTYPE",
    "BlockBuffer",
    "ByteCoding",
    "Bytes",
    "Chunk",
    "Coding",
    "Floats",
    "Samples",
    "ScaleCheck",
    "Shape",
    "Subtype",
    "as_bytes",
    "as_samples",
    "check_range",
    "coding_named",
    "convert",
    "for_caller",
    "frame_length",
    "full_scale",
    "is_bytes",
    "output_dtype",
    "subtype_named",
    "subtype_of",
]
