"""The codec for Zarr's format 3. Pass it as `serializer=`, with `compressors=None`."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from splinecodec import DataError, OptionError
from splinecodec._options import Options
from splinecodec._samples import SUBTYPE_OF_DTYPE

from ._chunks import NAME, checked_configuration, decode_chunk, encode_chunk

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer, NDBuffer

__all__ = ["SplineCodec"]


@dataclass(frozen=True, init=False)
class SplineCodec(ArrayBytesCodec):
    """Stores arrays of shape (frames,) or (frames, channels), each chunk as a .splc stream.

    A write to part of a chunk codes all of it again, so write a lossy array in whole chunks.

    Args:
        samplerate: in Hz.
        **options: as for `splinecodec.encode`, but lossless unless one of them sets a size.
    """

    _configuration: dict[str, Any] = field(hash=False)
    is_fixed_size = False

    def __init__(self, samplerate: int, **options: Unpack[Options]) -> None:
        object.__setattr__(self, "_configuration", checked_configuration(samplerate, options))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """The codec of an array's metadata."""
        configuration: dict[str, Any] = {"samplerate": None, **data.get("configuration", {})}
        return cls(**configuration)

    def to_dict(self) -> dict[str, Any]:
        """The codec as an array's metadata holds it."""
        return {"name": NAME, "configuration": dict(self._configuration)}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        """Refuse an array that is no audio when it is made, not when it is first written."""
        if (dtype := array_spec.dtype.to_native_dtype()).newbyteorder("=") not in SUBTYPE_OF_DTYPE:
            raise OptionError(f"splinecodec stores arrays of int16, int32, float32 or float64, not {dtype}")
        if len(array_spec.shape) not in (1, 2):
            raise OptionError(
                f"splinecodec stores arrays of shape (frames,) or (frames, channels), not {array_spec.shape}"
            )
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        """Zarr asks this only of codecs with a fixed size."""
        raise NotImplementedError

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk = np.asarray(chunk_data.as_numpy_array(), chunk_spec.dtype.to_native_dtype())
        data = await asyncio.to_thread(encode_chunk, chunk, self._configuration, float(chunk_spec.fill_value))
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        chunk = await asyncio.to_thread(decode_chunk, chunk_data.to_bytes(), math.prod(chunk_spec.shape))
        if chunk.shape != chunk_spec.shape:
            raise DataError(
                f"a chunk has shape {chunk.shape}, where the array's have {chunk_spec.shape}; write it again"
            )
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)
