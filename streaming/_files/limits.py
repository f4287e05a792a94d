"""How much a stream may decode to, so that a small one cannot fill a disk.

A second of digital silence takes 21 bytes whatever its format, so a stream can expand 400 000 times. Neither
size nor expansion alone tells such a stream from a real recording, so the default limit is on both together.
"""

from splinecodec import DataError
from splinecodec._errors import whole_number
from splinecodec._format import MAX_POSITION
from splinecodec._samples import Shape
from splinecodec._stream import too_many_samples

FREE_BYTES = 2**32  # Any stream may decode to this much.
MAX_EXPANSION = 4000  # Beyond that, per byte of the stream. Digital silence at 16 kHz expands 1524 times.


def check_max_samples(max_samples: int | None) -> int | None:
    """A caller's limit on the samples over all channels. None stands for the default limit."""
    return None if max_samples is None else whole_number("max_samples", max_samples, 0, MAX_POSITION)


def check_size(shape: Shape, length: int, stream_bytes: int, max_samples: int | None) -> None:
    """Refuse to decode `length` samples per channel from a stream of this size, if that passes the limit."""
    samples = length * shape.channels
    if max_samples is not None and samples > max_samples:
        raise too_many_samples(max_samples)
    if max_samples is None and (size := samples * shape.subtype.width) > FREE_BYTES + MAX_EXPANSION * stream_bytes:
        raise DataError(
            f"{stream_bytes} bytes of the stream expand to {size / 1e9:.1f} GB, which could fill a disk; "
            f"if you trust it, set `max_samples` to {samples} or more"
        )
