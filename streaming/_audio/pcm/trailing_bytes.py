"""Tells nameless bytes after a file's declared audio from more audio.

The header is little help: a recorder that dies leaves one that is as tidy as that of a closed file. So the
bytes are junk only if all of them are filler, text or noise at full scale, and the audio was not.
"""

import numpy as np

from splinecodec._samples import Samples, convert

from ..byte_reader import ByteReader
from ..outer_tags import end_before_tags
from ..packing import Packing

COMPARED_SAMPLES = 2**11  # at the audio's end
_STRETCH_BYTES = 3 * 2**15  # whole samples of any width
_MOST_SILENCE = 0.04
# Random bytes reach 0.43 of full scale as PCM, and 0.23 as G.711. Speech stays under 0.05 unless it is clipped.
_LEAST_NOISE, _LEAST_G711_NOISE, _LEAST_RISE = 0.25, 0.14, 3
_FRAME_SAMPLES = 256
_MOST_FLOAT = 2.0**32


def is_junk(file: ByteReader, start: int, audio_end: bytes, packing: Packing | None, is_complete: bool) -> bool:
    """Whether all from `start` on is no audio, given the bytes before it. Compressed audio has no `packing`.

    After a file that `is_complete`, filler is never taken for silence.
    """
    signs = [looks for looks in (_is_filler, _is_text) if not looks(audio_end)]
    is_g711 = packing and packing.coding.name in ("ULAW", "ALAW")
    most_noise = max(_LEAST_G711_NOISE if is_g711 else _LEAST_NOISE, _LEAST_RISE * _noise(audio_end, packing))
    while data := file.at(start, _STRETCH_BYTES):
        first, start = start, start + len(data)
        if file.ends_at(start):
            data = data[: end_before_tags(file, first, start) - first]
        if is_complete and (_is_filler(data, 3) or _is_filler(data, 4)):
            continue
        if packing and packing.coding.width == 1 and any(data) and abs(_scaled(data, packing)).max() < _MOST_SILENCE:
            return False  # Silence in 8 bits is one byte over and over, and a whisper may be printable.
        if not any(looks(data) for looks in signs) and _noise(data, packing) <= most_noise:
            return False
    return True


def _is_filler(data: bytes, period: int = 1) -> bool:
    """Whether these are so many bytes over and over, perhaps between zeros."""
    data = data.strip(b"\0")
    return data[period:] == data[:-period]


def _is_text(data: bytes) -> bool:
    data = data.strip(b"\0")
    return len(data) > 1 and "".join(data.decode(errors="surrogateescape").split()).isprintable()


def _scaled(data: bytes, packing: Packing) -> Samples:
    samples = packing.samples(data[: len(data) - len(data) % packing.coding.width])
    return samples if samples.dtype.kind == "f" else convert(samples, "float64")


def _noise(data: bytes, packing: Packing | None) -> float:
    """The level of what no predictor could foresee, in the quieter frames: the geometric mean of their spectrum."""
    if not packing or not len(samples := _scaled(data.rstrip(b"\0"), packing)):
        return 0
    if not packing.subtype.integer_bits:  # Floats have no full scale, but random ones are huge.
        return float(not (abs(samples) < _MOST_FLOAT).all())
    size = min(len(samples), _FRAME_SAMPLES)
    spectra = abs(np.fft.rfft(samples[: len(samples) // size * size].reshape(-1, size), norm="ortho"))
    return float(np.exp(np.quantile(np.log(spectra + 1e-12).mean(axis=1), 0.25)))
