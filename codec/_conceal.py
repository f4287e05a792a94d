"""Hides lost packets, with no added delay: the last pitch period is repeated, gives way to noise, and fades out.

What is repeated is the period's prediction residual. The predictor's filter then carries the sound
on from the last real sample, so that neither the start nor any repeat has a click. The noise goes through the same
filter. It stands for breath, the room and the background, whose sudden end is heard more than a wrong sound.
"""

from __future__ import annotations

import collections

import numpy as np

from ._samples import Floats, Samples, Shape, convert

# In seconds
_SHORTEST_PERIOD, _LONGEST_PERIOD, _MATCHED = 0.0025, 0.02, 0.005
_HOLD, _FADE, _REJOIN = 0.01, 0.29, 0.002
_REPEATS_DECAY = 0.15  # their time constant
_NOISE_PART = 0.28  # of the residual that does not repeat
_TINY = 1e-100  # an energy that keeps a quotient finite
_SEARCH_RATE = 16_000  # Above it the period is first sought on every so many samples.


class Concealer:
    """Hears each decoded frame, and makes stand-ins for the lost ones. Frames have the subtype's dtype."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._order = min(shape.samplerate // 300, 40)
        self._needed = self._samples(_LONGEST_PERIOD) + self._samples(_MATCHED) + self._order
        self._recent: collections.deque[bytes] = collections.deque(maxlen=-(-self._needed // shape.frame_length))
        self._sequel: Floats | None = None  # during a loss: what is yet to be played, down to silence

    def heard(self, frame: Samples) -> Samples:
        """Take a decoded frame, and return it; after a loss, with its start blended in."""
        if self._sequel is not None:
            count = min(self._samples(_REJOIN), len(frame))
            old, new = self._play(count), convert(frame, np.float64)
            # Where the sound has dropped meanwhile, the stand-in must not linger in the quiet.
            count = round(count * min(max(np.sum(new**2) / (np.sum(old**2) + _TINY), 0.2), 1))
            rising = (np.arange(1, count + 1) / (count + 1))[:, None]
            blend = rising * new[:count] + (1 - rising) * old[:count]
            frame[:count] = self._shape.subtype.round(blend)
            self._sequel = None
        self._recent.append(frame.tobytes())  # a copy, since the caller may change the frame
        return frame

    def stand_in(self) -> Samples:
        """A frame in place of a lost one."""
        frame = self._shape.subtype.round(self._play(self._shape.frame_length))
        self._recent.append(frame.tobytes())
        return frame

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self._shape.samplerate))

    def _play(self, count: int) -> Floats:
        if self._sequel is None:
            shape = self._shape
            known = np.frombuffer(b"".join(self._recent), shape.subtype.dtype).reshape(-1, shape.channels)
            past = np.zeros((self._needed, shape.channels))
            past[max(0, self._needed - len(known)) :] = convert(known[-self._needed :], np.float64)
            self._sequel = np.column_stack([self._carry_on(channel) for channel in past.T])
        played = np.zeros((count, self._shape.channels))
        played[: len(self._sequel)], self._sequel = self._sequel[:count], self._sequel[count:]
        return played

    def _carry_on(self, past: Floats) -> Floats:
        """One channel's sequel, faded out."""
        hold, fade = self._samples(_HOLD), self._samples(_FADE)
        times = np.arange(hold + fade)
        if np.abs(past).max() < 1e-30:
            return np.zeros(len(times))
        whitener = _whitener(past, self._order)
        residual = np.convolve(past, whitener)[: len(past)]
        # Most of the way back to the sound's own spectrum, neither a formant nor noise passes for the pitch.
        period = self._period(_filtered(residual, whitener * 0.85 ** np.arange(len(whitener))))
        # Each repeat is a little duller than the last, or it would buzz; and a dying sound goes on dying.
        trend = min(1.0, np.mean(past[-period:] ** 2) / (np.mean(past[-2 * period : -period] ** 2) + _TINY))
        gain = trend**0.25 * np.exp(-period / self._samples(_REPEATS_DECAY))
        repeats = np.arange(1, len(times) // period + 2)[:, None]
        dulling = gain * (0.94 + 0.06 * np.cos(2 * np.pi * np.fft.rfftfreq(period)))
        cycles = np.fft.irfft(np.fft.rfft(residual[-period:]) * dulling**repeats, period)
        unrepeated = (residual[period:] - residual[:-period])[-self._samples(_MATCHED) :]
        noise = _NOISE_PART * np.sqrt(np.mean(unrepeated**2) / 2) * np.minimum(times / hold, 1) * _noise(len(times))
        sequel = _filtered(np.append(residual, cycles.flat[: len(times)] + noise), whitener)[len(past) :]
        # It is never louder than what came before.
        span = self._samples(_LONGEST_PERIOD)
        loudest = max(np.mean(part**2) for part in np.array_split(sequel, max(1, len(sequel) // span)))
        limit = min(1.0, np.sqrt(np.mean(past[-span:] ** 2) / (loudest + _TINY)))
        envelope = np.interp(times, [-1, min(self._samples(_REJOIN), hold), hold, hold + fade], [1, limit, limit, 0])
        faded: Floats = sequel * envelope
        return faded

    def _period(self, past: Floats) -> int:
        """The lag at which the past best matches its own end."""
        shortest, longest, matched = map(self._samples, (_SHORTEST_PERIOD, _LONGEST_PERIOD, _MATCHED))
        skip = max(1, self._shape.samplerate // _SEARCH_RATE)
        rough = skip * _best_lag(past[::-skip], -(-shortest // skip), longest // skip, matched // skip)
        return _best_lag(past[::-1], max(rough - skip, shortest), min(rough + skip, longest), matched)


def _noise(count: int) -> Floats:
    """White noise of unit power, as a hash of each sample's number."""
    bits = np.arange(count, dtype=np.uint32)
    for multiplier in 0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35:
        bits = (bits ^ bits >> 15) * np.uint32(multiplier)
    noise: Floats = (bits / 2**31 - 1) * np.sqrt(3)
    return noise


def _whitener(past: Floats, order: int) -> Floats:
    """The taps that leave the prediction's residual, fitted mostly to the latest samples."""
    windowed = past * np.sin(np.linspace(0.1, 0.99, len(past)) ** 3 * np.pi)
    correlation = np.correlate(np.append(windowed, np.zeros(order)), windowed)
    correlation[0] *= 1.0001
    lags = np.arange(order)
    return np.append(1, -np.linalg.solve(correlation[np.abs(lags - lags[:, None])], correlation[1:]))


def _filtered(x: Floats, whitener: Floats) -> Floats:
    """x through the whitener's inverse. A decay, undone afterwards, keeps the FFT from wrapping round."""
    size = 1 << len(x).bit_length()
    decay = np.exp(np.arange(len(x)) * (-14 / size))
    spectrum = np.fft.rfft(x * decay, size) / np.fft.rfft(whitener * decay[: len(whitener)], size)
    y: Floats = np.fft.irfft(spectrum)[: len(x)] / decay
    return y


def _best_lag(backwards: Floats, low: int, high: int, matched: int) -> int:
    """The lag from `low` to `high` with the highest normalised correlation."""
    earlier = np.ascontiguousarray(backwards[low : high + matched])
    energy = np.correlate(earlier * earlier, np.ones(matched))
    fit = np.correlate(earlier, np.ascontiguousarray(backwards[:matched])) / np.sqrt(energy + _TINY)
    return low + int(np.argmax(fit))
