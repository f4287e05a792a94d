"""The codec for numcodecs, and so for arrays in Zarr's format 2."""

from __future__ import annotations

from typing import Any, Unpack

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from splinecodec._options import Options

from ._chunks import NAME, checked_configuration, decode_chunk, encode_chunk

__all__ = ["SplineCodec"]


class SplineCodec(Codec):  # type: ignore[misc]
    """Codes arrays of shape (frames,) or (frames, channels).

    Args:
        samplerate: in Hz.
        **options: as for `splinecodec.encode`, but lossless unless one of them sets a size.
    """

    codec_id = NAME

    def __init__(self, samplerate: int, **options: Unpack[Options]) -> None:
        self._configuration = checked_configuration(samplerate, options)

    def __repr__(self) -> str:
        return f"SplineCodec({', '.join(f'{name}={value!r}' for name, value in self._configuration.items())})"

    def get_config(self) -> dict[str, Any]:
        """The id, the rate and the options."""
        return {"id": NAME, **self._configuration}

    def encode(self, buf: Any) -> bytes:
        """The array as a .splc stream."""
        return encode_chunk(ensure_ndarray(buf), self._configuration, fill=None)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """The array, in `out` if that is given."""
        return ndarray_copy(decode_chunk(ensure_bytes(buf)), out)
