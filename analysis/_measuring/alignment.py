"""Lines a codec's output up with its source, and refuses audio that does not belong to that source."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from splinecodec import DataError
from splinecodec._samples import Floats, Samples, convert

from .clip import Clip

MAX_DELAY_SECONDS = 2
_MOST_MISSING_SECONDS, _MOST_PADDING_SECONDS = 0.1, 1  # beyond the delay. Codecs round a length to their frames.
_LEAST_CORRELATION = 0.5  # At the best of all delays, unrelated speech reaches about 0.3.
_MOST_UNRELATED_SHARE = 0.05  # of the source's energy, in stretches that hardly correlate
_STRETCH_SECONDS = 1


class Alignment:
    """Sample n of `source` is sample n + `delay` of `decoded`. Both hold those from `start` up to `stop`."""

    def __init__(self, source: Clip, decoded: Clip, source_name: str) -> None:
        self._source, self._decoded, self._name = source, decoded, source_name
        if decoded.samplerate != source.samplerate:
            raise DataError(
                f"it has {decoded.samplerate} Hz, and {source_name} has {source.samplerate} Hz; "
                f"if they belong together, decode it at {source.samplerate} Hz"
            )
        if decoded.channels != source.channels:
            raise self._refusal(f"it has {decoded.channels} channel(s) against {source.channels}")
        self.delay = self._best_delay()
        self.start, self.stop = max(0, -self.delay), min(source.length, decoded.length - self.delay)
        surplus, slack = (decoded.length - source.length) / source.samplerate, abs(self.delay) / source.samplerate
        if not -_MOST_MISSING_SECONDS - slack <= surplus <= _MOST_PADDING_SECONDS + slack:
            seconds = [clip.length / clip.samplerate for clip in (decoded, source)]
            raise self._refusal("it lasts {:.2f} s against {:.2f} s".format(*seconds))
        self._require_related()

    def blocks(self, length: int) -> Iterator[tuple[Samples, Samples]]:
        """The samples that both hold, side by side."""
        for at in range(self.start, self.stop, length):
            count = min(length, self.stop - at)
            yield self._source.read(at, count), self._decoded.read(at + self.delay, count)

    def decoded_part(self, start: int, length: int, channel: int) -> Floats:
        """What was decoded for these samples of the source, with silence where it has none."""
        return _padded(self._decoded, start + self.delay, length, channel)

    def _best_delay(self) -> int:
        """Where the correlation of an excerpt peaks. It ignores a gain and an offset."""
        from scipy.signal import correlate

        if not (excerpt := self._source.excerpt()):
            return 0
        x, reach = excerpt.source - excerpt.source.mean(), MAX_DELAY_SECONDS * self._source.samplerate
        y = _padded(self._decoded, excerpt.start - reach, len(x) + 2 * reach, excerpt.channel)
        if (energy := float(x @ x)) < 1e-12 * float(excerpt.source @ excerpt.source):
            return 0  # A constant has no delay to find.
        sums, squares = (_window_sums(values, len(x)) for values in (y, y * y))
        energies = np.maximum(squares - sums**2 / len(x), max(1e-9 * squares.max(), 1e-300))
        match = correlate(y, x, "valid", "fft") / np.sqrt(energy * energies)
        if -match.min() > 1.05 * match.max():  # The polarity is inverted, which the SQNR will show.
            match = -match
        if match.max() < _LEAST_CORRELATION:
            raise self._refusal(f"their waveforms match at no delay of up to {MAX_DELAY_SECONDS} s")
        # A steady tone matches at every period, and then the least delay is the likeliest.
        peaks = (match >= np.roll(match, 1)) & (match >= np.roll(match, -1)) & (match >= match.max() - 1e-5)
        return int(min(np.flatnonzero(peaks) - reach, key=abs))

    def _require_related(self) -> None:
        """An edit, a drifting clock or swapped channels leave a good start, and a meaningless figure."""
        length = min(_STRETCH_SECONDS * self._source.samplerate, 2**20 // self._source.channels)
        total, unrelated, first = 0.0, 0.0, None
        for i, pair in enumerate(self.blocks(length)):
            x, y = (values - values.mean(axis=0) for values in (convert(block, np.float64) for block in pair))
            energies = np.sum(x * x, axis=0)
            apart = np.sum(x * y, axis=0) ** 2 <= (_LEAST_CORRELATION / 2) ** 2 * energies * np.sum(y * y, axis=0)
            total, unrelated = total + energies.sum(), unrelated + energies[apart].sum()
            if first is None and energies[apart].sum() > energies.sum() / 2:
                first = (self.start + i * length) / self._source.samplerate
        if unrelated > _MOST_UNRELATED_SHARE * total:
            where = f", and first differ at about {first:.0f} s" if first else ""
            raise self._refusal(f"their waveforms match only in part{where}")

    def _refusal(self, reason: str) -> DataError:
        way_out = "give `against` the recording that it was made from"
        return DataError(f"it does not belong to {self._name}: {reason}; {way_out}")


def _window_sums(values: Floats, length: int) -> Floats:
    running = np.cumsum(np.append(0, values))
    sums: Floats = running[length:] - running[:-length]
    return sums


def _padded(clip: Clip, start: int, length: int, channel: int) -> Floats:
    part, step = np.zeros(length), 2**20 // clip.channels
    stop = min(start + length, clip.length)
    for at in range(max(0, start), stop, step):
        block = clip.read(at, min(step, stop - at))[:, channel]
        part[at - start : at - start + len(block)] = convert(block, np.float64)
    return part
