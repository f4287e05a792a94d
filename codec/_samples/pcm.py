"""Sample formats: what callers may pass, and the way between arrays and PCM bytes.

Inside the package, samples are C-contiguous arrays of shape (frames, channels), of int16, int32,
float32 or float64. Full scale is 1.0 for floats and the type's own for integers, so that 8 and
24-bit samples sit in the high bits of int16 and int32, as they do in soundfile.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._errors import DataError, OptionError, one_of

Samples = NDArray[Any]
Floats = NDArray[np.float64]
Bytes = bytes | bytearray | memoryview
Chunk = ArrayLike | Bytes

MAX_CHANNELS = 1024
MAX_SAMPLERATE = 768_000
MAX_FLOAT = 2.0**16  # Floats at int16 scale fit, with an octave to spare.


@dataclass(frozen=True)
class Subtype:
    """A source's sample format, under soundfile's name for it."""

    name: str
    width: int  # bytes a sample in PCM
    dtype: np.dtype[Any]  # the narrowest array type that holds it
    lsb: float  # the spacing of its values just under full scale

    @property
    def integer_bits(self) -> int:
        """The bits of an integer format; 0 for a float format."""
        return 8 * self.width if self.dtype.kind == "i" else 0

    @property
    def exact_dtype(self) -> np.dtype[Any]:
        """The narrowest float type that holds all of its values, which decoders give by default."""
        return np.dtype(np.float32 if self.lsb >= 2.0**-24 else np.float64)

    @property
    def number(self) -> int:
        """Its number in a header."""
        return list(SUBTYPES).index(self.name)

    def from_bytes(self, data: Bytes) -> Samples:
        """Read whole little-endian samples into a flat array."""
        if self.width == 1:
            return (np.frombuffer(data, np.uint8).astype(np.int16) - 128) << 8
        if self.width == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return wide.view("<i4").reshape(-1).astype(self.dtype, copy=False)
        return np.frombuffer(data, self.dtype.newbyteorder("<")).astype(self.dtype, copy=False)

    def to_bytes(self, samples: Samples) -> bytes:
        """Write samples as interleaved little-endian PCM."""
        return self.to_buffer(samples).tobytes()

    def to_buffer(self, samples: Samples) -> memoryview:
        """The same bytes, as a view of the samples themselves where they are that PCM already."""
        held = self.round(samples)
        if self.width == 1:
            held = ((held >> 8) + 128).astype(np.uint8)
        data = np.ascontiguousarray(held, held.dtype.newbyteorder("<")).reshape(-1, 1).view(np.uint8)
        return np.ascontiguousarray(data[:, -self.width :]).reshape(-1).data

    def round(self, samples: Samples) -> Samples:
        """The nearest values of this format, as `dtype`. Integers clip, and ties go to even."""
        if not self.integer_bits or (samples.dtype.kind == "i" and samples.itemsize <= self.width):
            return convert(samples, self.dtype)
        return _to_integers(samples, self.integer_bits, self.dtype)


# The position in this table is the number that a stream's header holds.
SUBTYPES = {
    subtype.name: subtype
    for subtype in (
        Subtype("PCM_U8", 1, np.dtype(np.int16), 2.0**-7),
        Subtype("PCM_16", 2, np.dtype(np.int16), 2.0**-15),
        Subtype("PCM_24", 3, np.dtype(np.int32), 2.0**-23),
        Subtype("PCM_32", 4, np.dtype(np.int32), 2.0**-31),
        Subtype("FLOAT", 4, np.dtype(np.float32), 2.0**-24),
        Subtype("DOUBLE", 8, np.dtype(np.float64), 2.0**-53),
    )
}
SUBTYPE_OF_DTYPE = {s.dtype: s for s in SUBTYPES.values() if s.width == s.dtype.itemsize}
# soundfile's other codings, by the format that holds all of their decoded values.
_HELD_BY = {
    "PCM_U8": "PCM_S8 DPCM_8",
    "PCM_16": "ULAW ALAW IMA_ADPCM MS_ADPCM GSM610 VOX_ADPCM G721_32 G723_24 G723_40 DWVW_12 "
    "DWVW_16 DPCM_16 ALAC_16 NMS_ADPCM_16 NMS_ADPCM_24 NMS_ADPCM_32",
    "PCM_24": "DWVW_24 ALAC_20 ALAC_24",
    "PCM_32": "DWVW_N ALAC_32",
    "FLOAT": "VORBIS OPUS MPEG_LAYER_I MPEG_LAYER_II MPEG_LAYER_III",
}
_ALIASES = {alias: name for name, aliases in _HELD_BY.items() for alias in aliases.split()}


# By an integer's bytes. As arrays, they spare NumPy a conversion that a packet would feel.
_TO_UNIT = {size: np.array(2.0 ** (1 - 8 * size), np.float32) for size in (2, 4)}


def subtype_named(name: object) -> Subtype:
    """Look a sample format up by soundfile's name."""
    if isinstance(name, str):
        name = _ALIASES.get(name.upper(), name.upper())
    return SUBTYPES[one_of("subtype", name, SUBTYPES)]


def output_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    """Check the array type that a caller wants decoded samples in."""
    try:
        if dtype is not None and np.dtype(dtype) in SUBTYPE_OF_DTYPE:
            return np.dtype(dtype)
    except (TypeError, ValueError):
        pass
    raise OptionError(f"`dtype` must be one of float32, float64, int16, int32, not {dtype!r}")


def full_scale(dtype: np.dtype[Any]) -> float:
    """The value that stands for 1.0 in an array of this type."""
    return 2.0 ** (8 * dtype.itemsize - 1) if dtype.kind == "i" else 1.0


def convert(samples: Samples, dtype: DTypeLike) -> Samples:
    """The same sound in another array type. Integers round and clip, never wrap, and take NaN as 0."""
    source, target = samples.dtype, np.dtype(dtype)
    if source == target:
        return samples
    if target.kind == "f" and source.kind == "i":
        result = samples.astype(target)
        return np.multiply(result, _TO_UNIT[source.itemsize], result)
    if target.kind == "f":
        with np.errstate(all="ignore"):  # A lossless stream may hold a signalling NaN, or more than float32 does.
            return samples.astype(target)
    if source == np.int16:
        return samples.astype(target) << 16
    return _to_integers(samples, 8 * target.itemsize, target)


def convert_into(samples: Samples, out: Samples) -> None:
    """As `convert`, into an array that is there already. From integers to floats it takes no other memory."""
    if out.dtype.kind == "f" and samples.dtype.kind == "i":
        out[...] = samples
        np.multiply(out, _TO_UNIT[samples.itemsize], out)
    else:
        out[...] = convert(samples, out.dtype)


def _to_integers(samples: Samples, bits: int, dtype: np.dtype[Any]) -> Samples:
    top = 2.0 ** (bits - 1)
    with np.errstate(all="ignore"):
        steps = np.rint(np.multiply(samples, top / full_scale(samples.dtype), dtype=np.float64))
    steps[np.isnan(steps)] = 0
    integers: Samples = steps.clip(-top, top - 1).astype(dtype) << (8 * dtype.itemsize - bits)
    return integers


def as_samples(value: object, channels: int | None = None) -> Samples:
    """Check a caller's array, and return it in the package's own shape and layout."""
    try:
        samples = np.asarray(value)
    except (TypeError, ValueError):
        raise DataError("samples must be an array of shape (frames,) or (frames, channels)") from None
    if samples.dtype not in SUBTYPE_OF_DTYPE:
        if samples.dtype.newbyteorder("=") not in SUBTYPE_OF_DTYPE:
            raise DataError(
                f"samples of dtype {samples.dtype} have no agreed full scale; convert them to "
                "float32 or float64 (full scale 1.0), or to int16 or int32"
            )
        samples = samples.astype(samples.dtype.newbyteorder("="))
    shape = samples.shape
    if len(shape) == 1:
        samples = samples[:, None] if shape[0] else samples.reshape(0, channels or 1)
    elif len(shape) != 2:
        raise DataError(f"samples must have shape (frames,) or (frames, channels), not {shape}")
    found = samples.shape[1]
    if found != channels and (channels is not None or not 1 <= found <= MAX_CHANNELS):
        expected = f"1 to {MAX_CHANNELS}" if channels is None else channels
        swapped = len(shape) == 2 and found and (channels is None or shape[0] == channels)
        hint = "if channels come first, transpose with .T" if swapped else "use (frames, channels)"
        raise DataError(f"samples of shape {shape} have {found} channel(s), not {expected}; {hint}")
    flags = samples.flags
    return samples if flags.c_contiguous and flags.aligned else samples.copy(order="C")


def check_range(samples: Samples, position: int = 0, limit: float = MAX_FLOAT) -> None:
    """Refuse floats that the format cannot hold. `position` numbers the first frame."""
    if samples.dtype.kind != "f" or not len(samples):
        return
    # NaN fails every comparison. For a packet, one sum of squares is quicker than two extremes.
    if samples.size <= 4096 and float(np.vdot(samples, samples)) <= limit * limit / 2:
        return
    if samples.max() <= limit and samples.min() >= -limit:
        return
    where, value = _first_misfit(samples, np.abs(samples) <= limit, position)
    if np.isfinite(value):
        raise DataError(
            f"{where} is {value:g}, too loud for the format, which holds floats up to "
            f"{limit:g}; scale the audio to a full scale of 1.0"
        )
    raise DataError(
        f"{where} is {'NaN' if np.isnan(value) else 'infinite'}; replace NaN and infinite "
        "samples first, for example with 0"
    )


def held_exactly(samples: Samples, subtype: Subtype, position: int) -> Samples:
    """The samples in the subtype's own dtype, or a DataError if that changes one. `position` is the first's."""
    if samples.dtype == subtype.dtype and subtype.width == samples.itemsize:
        return samples
    with np.errstate(all="ignore"):
        held = subtype.round(samples)
        back = convert(held, samples.dtype)
        if samples.dtype.kind == held.dtype.kind == "f":  # bit for bit, for the sake of NaN
            fits = back.view(f"u{back.itemsize}") == samples.view(f"u{back.itemsize}")
        elif held.dtype.kind == "f":  # Going back would clip, and so hide a value that was rounded up to 1.
            fits = held == convert(samples, np.float64)
        else:
            fits = back == samples
    if fits.all():
        return held
    where, value = _first_misfit(samples, fits, position)
    kind = f"{subtype.integer_bits}-bit" if subtype.integer_bits else subtype.name
    raise DataError(
        f"{where} is {value}, which is no {kind} value, so `lossless` cannot keep it as {subtype.name}; "
        "name a wider `subtype`, round the audio first, or use `sqnr_db`"
    )


def _first_misfit(samples: Samples, fits: Samples, position: int) -> tuple[str, Any]:
    frame, channel = divmod(int(np.argmin(fits)), samples.shape[1])
    where = f"sample {position + frame}" + (f" of channel {channel}" if samples.shape[1] > 1 else "")
    return where, samples[frame, channel]


def for_caller(samples: Samples, dtype: np.dtype[Any], always_2d: bool = False) -> Samples:
    """Decoded samples in the caller's type; mono is flat, as in soundfile."""
    if samples.shape[1] == 1 and not always_2d:
        samples = samples.reshape(-1)
    return convert(samples, dtype)


def as_bytes(data: object, what: str) -> memoryview:
    """A flat view of a caller's bytes."""
    try:
        return memoryview(data).cast("B")  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise DataError(f"{what} must be bytes, not {type(data).__name__}") from None
