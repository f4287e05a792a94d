"""Fills the pauses in a file's timestamps with silence, so that what follows them keeps its time."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator

import numpy as np

from splinecodec._samples import Samples

MOST_SILENCE_SECONDS = 3600  # in a file, so that one wrong timestamp cannot fill a disk
_USUAL_SAMPLES_A_SECOND = 2 * 48000  # A file that has more gets less time in proportion.
# Timestamps waver. A pause must be this long, be longer than two frames, and still show so many frames later.
_LEAST_SECONDS, _CONFIRMING_FRAMES = 0.06, 4
_STEP = 2**14


class Pauses:
    """The pauses of one file, over all the parts that it is joined from."""

    def __init__(self) -> None:
        self.count = 0
        self._first = self._filled = self._unfilled = self._limit = 0.0  # all in seconds

    def fill(self, frames: Iterator[tuple[float | None, Samples]], samplerate: int, start: float) -> Iterator[Samples]:
        """The samples of these frames, which come with their times, and silence. The part starts at second `start`."""
        ahead = collections.deque(itertools.islice(delayed := _with_delays(frames, samplerate), _CONFIRMING_FRAMES))
        least, passed, position = _LEAST_SECONDS * samplerate, 0, 0
        while ahead:
            delay, samples = ahead[0]
            least = max(least, 2 * len(samples))
            if delay - passed > least and (pause := min(delay for delay, _ in ahead) - passed) > least:
                passed += pause
                if self._may_fill(pause / samplerate, start + position / samplerate, samplerate * samples.shape[1]):
                    position += pause
                    for done in range(0, pause, _STEP):
                        yield np.zeros((min(_STEP, pause - done), samples.shape[1]), samples.dtype)
            position += len(samples)
            yield samples
            ahead.popleft()
            ahead.extend(itertools.islice(delayed, 1))

    def _may_fill(self, seconds: float, at: float, samples_a_second: int) -> bool:
        self._first, self.count = self._first if self.count else at, self.count + 1
        self._limit = MOST_SILENCE_SECONDS * min(1, _USUAL_SAMPLES_A_SECOND / samples_a_second)
        if self._filled + seconds > self._limit:
            self._unfilled += seconds
            return False
        self._filled += seconds
        return True

    def warnings(self) -> list[str]:
        """What was done about them, if there were any."""
        done = [f"{self._filled:.2f} s were filled with silence"] if self._filled else []
        if self._unfilled:
            done.append(f"{self._unfilled:.2f} s were left out, since the limit is {self._limit:.0f} s of silence")
        found = f"its timestamps show {self.count} pause(s) or damaged stretch(es), the first at {self._first:.2f} s"
        return [f"{found}: {', and '.join(done)}"] if done else []


def _with_delays(frames: Iterator[tuple[float | None, Samples]], samplerate: int) -> Iterator[tuple[int, Samples]]:
    """By how many samples each frame is later than those before it account for. Audio may start at any time."""
    origin, delay, count = None, 0, 0
    for time, samples in frames:
        if time is not None:
            offset = round(time * samplerate) - count
            origin = offset if origin is None else origin
            delay = offset - origin
        count += len(samples)
        yield delay, samples
