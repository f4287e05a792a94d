"""Measured SQNR, plain and segmental, of whole arrays or block by block."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _backend
from ._errors import DataError, whole_number
from ._float_state import with_default_floats
from ._samples import (
    MAX_SAMPLERATE,
    SUBTYPE_OF_DTYPE,
    Samples,
    Subtype,
    as_samples,
    check_range,
    convert,
    full_scale,
    subtype_named,
)

SEGMENTS_PER_SECOND = 50
ACTIVE_POWER = 1e-6  # -60 dBFS
LARGE_OFFSET_SHARE = 0.2  # of the power. From here on, an offset flatters the SQNR by about 1 dB or more.
_BLOCK_SAMPLES = 2**16  # keeps the float64 copies small and in the cache


class Meter:
    """Adds up signal and error. Beyond rounding, the result does not depend on how the audio is cut into blocks."""

    def __init__(self, samplerate: int, subtype: Subtype) -> None:
        self._samplerate, self._subtype = samplerate, subtype
        self._sums: _backend.core.Meter | _NumPySums | None = None  # made once the channels are known
        self._absorbed = np.zeros(5)
        self._channel_sums: NDArray[np.float64] | float = 0.0
        self._length = 0

    @with_default_floats
    def add(self, source: Samples, decoded: Samples, step: int | None = None) -> None:
        """Take the next samples of both, each of shape (frames, channels).

        They are summed `step` at a time, so blocks of any multiple of that round alike.
        """
        if self._sums is None and _backend.path() != "python":
            self._sums = _backend.core.Meter(
                self._samplerate, source.shape[1], self._subtype.number, _backend.core_path()
            )
        self._sums = self._sums or _NumPySums(self._samplerate, self._subtype)
        step = step or max(1, _BLOCK_SAMPLES // source.shape[1])
        self._sums.add(source := as_samples(source), as_samples(decoded), step)
        if source.dtype == np.int16 and source.shape[1] == 1 and not isinstance(self._sums, _NumPySums):
            self._channel_sums += self._sums.sum_int16(source) / full_scale(source.dtype)  # the usual case, and quick
        else:
            self._channel_sums = self._channel_sums + _channel_sums(source)
        self._length += len(source)

    def absorb(self, other: Meter) -> None:
        """Count all that another meter has, such as one for another channel."""
        self._absorbed += other._totals()

    @property
    def signal_energy(self) -> float:
        """The sum of the source's squares."""
        return float(self._totals()[0])

    @property
    def noise_energy(self) -> float:
        """The sum of the error's squares."""
        return float(self._totals()[1])

    @property
    def sqnr_db(self) -> float:
        """Infinite for an exact copy; NaN if there is neither signal nor error."""
        return ratio_db(*self._totals()[:2])

    @property
    def segmental_sqnr_db(self) -> float:
        """NaN if no whole segment was loud enough to count."""
        sum_db, segments = self._totals()[2:4]
        return float(sum_db / segments) if segments else math.nan

    @property
    def offset_share(self) -> float:
        """The part of the source's power, from 0 to 1, that lies in the constant offsets of its channels."""
        signal, *_, offset = self._totals()
        return min(1.0, float(offset / signal)) if 0 < signal < math.inf else 0.0

    @property
    def sqnr_without_offset_db(self) -> float | None:
        """The SQNR of the sound alone; None unless an offset holds much of the power."""
        if (share := self.offset_share) < LARGE_OFFSET_SHARE:
            return None
        return ratio_db(self.signal_energy * (1 - share), self.noise_energy)

    def _totals(self) -> NDArray[np.float64]:
        """Those of the sums, and then the energy of the offsets."""
        if not (self._sums and self._length):
            return self._absorbed
        with np.errstate(all="ignore"):
            offset_energy = np.sum(np.square(self._channel_sums)) / self._length
        return self._absorbed + np.array([*self._sums.totals(), offset_energy], np.float64)


def _channel_sums(samples: Samples) -> NDArray[np.float64]:
    """Each channel's sum, at full scale 1.0. NumPy is many times quicker on long rows than on a row for each frame."""
    channels = samples.shape[1]
    row = max(1, 2048 // channels)
    whole = len(samples) - len(samples) % row
    fits_int32 = samples.dtype == np.int16 and whole // row < 2**16
    with np.errstate(all="ignore"):  # A lossless stream may hold infinities.
        rows = samples[:whole].reshape(-1, row * channels).sum(0, np.int32 if fits_int32 else np.float64)
        sums: NDArray[np.float64] = rows.reshape(row, channels).sum(0, float) + samples[whole:].sum(0, float)
    return sums / full_scale(samples.dtype)


class _NumPySums:
    """The sums of libsplc's meter, in NumPy."""

    def __init__(self, samplerate: int, subtype: Subtype) -> None:
        self._length = max(1, samplerate // SEGMENTS_PER_SECOND)
        self._rounding_power = subtype.lsb**2 / 12
        self._signal_energy = self._noise_energy = 0.0
        self._segment_sum_db, self._segments = 0.0, 0
        # The segment under way: its signal and noise energy by channel, and its length so far.
        self._open: NDArray[np.float64] | float = 0.0
        self._open_length = 0

    def add(self, source: Samples, decoded: Samples, step: int) -> None:
        for start in range(0, len(source), step):
            signal = convert(source[start : start + step], np.float64)
            squares = np.empty((2, *signal.shape))
            np.square(signal, out=squares[0])
            np.square(signal - convert(decoded[start : start + step], np.float64), out=squares[1])
            self._add_squares(squares)

    def totals(self) -> tuple[float, float, float, float]:
        """The energies of signal and error, the sum of the segments' SQNRs, and their number."""
        return self._signal_energy, self._noise_energy, self._segment_sum_db, self._segments

    def _add_squares(self, squares: NDArray[np.float64]) -> None:
        count = squares.shape[1]
        starts = np.arange(-self._open_length, count, self._length).clip(0)
        energy = np.add.reduceat(squares, starts, axis=1)
        self._signal_energy += float(energy[0].sum())
        self._noise_energy += float(energy[1].sum())
        energy[:, 0] += self._open
        whole, self._open_length = divmod(self._open_length + count, self._length)
        self._open = energy[:, -1].copy() if self._open_length else 0.0
        signal, noise = energy[:, :whole] / self._length
        active = signal > ACTIVE_POWER
        ratios = signal[active] / np.maximum(noise[active], self._rounding_power)
        self._segment_sum_db += 10 * float(np.log10(ratios).sum())
        self._segments += len(ratios)


def ratio_db(signal: float, noise: float) -> float:
    """Ten times the log of a ratio of energies, either of which may be zero."""
    if signal and noise:
        return 10 * (math.log10(signal) - math.log10(noise))
    return math.inf if signal else -math.inf if noise else math.nan


def sqnr_db(source: ArrayLike, decoded: ArrayLike) -> float:
    """The energy of `source` over that of the error, in dB, all channels together.

    The two may differ in dtype; each is read at its own full scale. The result is infinite for an
    exact copy, and NaN if both are silent or empty.
    """
    return _measured(source, decoded, MAX_SAMPLERATE, None).sqnr_db


def segmental_sqnr_db(source: ArrayLike, decoded: ArrayLike, samplerate: int, *, subtype: str | None = None) -> float:
    """The mean SQNR in dB of every channel's whole 20 ms frames that are louder than -60 dBFS.

    A frame's error counts as no less than the source's own rounding noise, 1/12 LSB². `subtype`
    names the source's sample format where its dtype does not. NaN if no frame is loud enough.
    """
    samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
    return _measured(source, decoded, samplerate, subtype).segmental_sqnr_db


@with_default_floats
def _measured(source: ArrayLike, decoded: ArrayLike, samplerate: int, subtype: str | None) -> Meter:
    pair = as_samples(source), as_samples(decoded)
    if pair[0].shape != pair[1].shape:
        raise DataError(f"source and decoded must have the same shape, not {np.shape(source)} and {np.shape(decoded)}")
    for samples in pair:
        check_range(samples, limit=float(np.finfo(np.float32).max))
    meter = Meter(samplerate, SUBTYPE_OF_DTYPE[pair[0].dtype] if subtype is None else subtype_named(subtype))
    meter.add(*pair)
    return meter
