"""An array's chunk as an ordinary .splc stream, with metadata records for what else an array has.

"form"   the dtype as NumPy spells it ("<i2"), then "C" or "F" for the order, then "1" or "2" axes
"nans"   where the chunk holds NaN that its stream cannot: a bit a sample, in C order, through zlib
"fill"   the same for another fill value, which comes first, as a little-endian f64
"""

from __future__ import annotations

import json
import math
import re
import struct
import zlib
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

import splinecodec
from splinecodec import DataError, OptionError
from splinecodec._errors import whole_number
from splinecodec._float_state import with_default_floats
from splinecodec._format import METADATA, Reader
from splinecodec._options import SIZE_OPTIONS, Options, check_options
from splinecodec._samples import MAX_SAMPLERATE, SUBTYPE_OF_DTYPE, Bytes, Samples, as_samples, subtype_named
from splinecodec._stream import DEFAULT_MAX_SAMPLES, encode_with_metadata

from ._fill import fill_mask, likely_fill

NAME = "splinecodec"
_FORM = re.compile(rb"([<>](?:i2|i4|f4|f8))([CF])([12])")
_FILL = struct.Struct("<d")


def checked_configuration(samplerate: object, options: Mapping[str, object]) -> dict[str, Any]:
    """The rate and the options that were given, as JSON holds them."""
    given = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in options.items()
        if value is not None
    }
    if "compandor" in given:
        raise OptionError("an array's configuration is JSON, which cannot hold a `compandor`; use `bits`")
    configuration = {"samplerate": whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE), **given}
    check_options(_options(configuration))
    return cast(dict[str, Any], json.loads(json.dumps(configuration)))


@with_default_floats
def encode_chunk(chunk: Samples, configuration: Mapping[str, Any], fill: float | None) -> bytes:
    """The stream of a chunk. Its array's fill value, None if that is unknown, is kept exactly and apart."""
    samples, options = as_samples(chunk), _options(configuration)
    order = "F" if chunk.flags.f_contiguous and not chunk.flags.c_contiguous else "C"
    records = [(b"form", f"{chunk.dtype.str}{order}{chunk.ndim}".encode())]
    if not _holds_any_value(options, samples):
        fill = likely_fill(samples) if fill is None else fill
        if fill and (mask := fill_mask(samples, fill)).any():
            samples, bits = np.where(mask, samples.dtype.type(0), samples), zlib.compress(np.packbits(mask).tobytes())
            records.append((b"nans", bits) if math.isnan(fill) else (b"fill", _FILL.pack(fill) + bits))
    return encode_with_metadata(samples, configuration["samplerate"], options, records)


@with_default_floats
def decode_chunk(data: Bytes, max_samples: int = DEFAULT_MAX_SAMPLES) -> Samples:
    """The chunk, with the dtype, order and axes that it had."""
    records = {bytes(r.payload[:4]): bytes(r.payload[4:]) for r in Reader().feed(data) if r.kind == METADATA}
    form = _FORM.fullmatch(records.get(b"form", b""))
    dtype = np.dtype(form[1].decode() if form else "f8")
    samples, _ = splinecodec.decode(data, dtype.newbyteorder("="), not form or form[3] == b"2", max_samples)
    if not form:
        raise DataError("the stream is no array's chunk; read it with splinecodec.decode")
    try:
        if b"nans" in records:
            _put_fill(samples, math.nan, records[b"nans"])
        if b"fill" in records:
            _put_fill(samples, _FILL.unpack_from(records[b"fill"])[0], records[b"fill"][_FILL.size :])
    except (zlib.error, struct.error, ValueError, OverflowError):
        raise DataError("the chunk's record of its fill value is invalid; write the chunk again") from None
    return samples.astype(dtype, order="F" if form[2] == b"F" else "C", copy=False)


def _put_fill(samples: Samples, fill: float, packed_mask: bytes) -> None:
    bits = zlib.decompressobj().decompress(packed_mask, samples.size // 8 + 1)
    samples[np.unpackbits(np.frombuffer(bits, np.uint8))[: samples.size].reshape(samples.shape) == 1] = fill


def _holds_any_value(options: Options, samples: Samples) -> bool:
    own = SUBTYPE_OF_DTYPE[samples.dtype]
    subtype = subtype_named(options.get("subtype") or own.name)
    return bool(options.get("lossless")) and (subtype == own or not subtype.integer_bits)


def _options(configuration: Mapping[str, Any]) -> Options:
    """An array must not lose anything unasked, so here the default is lossless."""
    options = {name: value for name, value in configuration.items() if name != "samplerate"}
    sized = any(name in options for group in SIZE_OPTIONS for name in group)
    return cast(Options, options if sized else options | {"lossless": True})
