"""Fills the pauses in a file's timestamps with silence, so that what follows them keeps its time."""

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

_Frames = Iterator[tuple[float | None, Samples]]  # each with its time, if it has one


class Pauses:
    """The clock of one file, over all the parts that it is joined from. All times are in seconds."""

    def __init__(self) -> None:
        self.seconds = 0.0  # of the pauses so far, and of the frames, which the decoder adds
        self.delay = 0.0  # by how much the last frame is later than those before it in its part account for
        self._count, self._first, self._filled, self._unfilled, self._limit = 0, 0.0, 0.0, 0.0, 0.0

    def fill(self, frames: _Frames, samplerate: int) -> Iterator[Samples]:
        """The samples of one part's frames, with silence between them."""
        position, delayed = self.seconds, self._with_delays(frames, samplerate)
        ahead, least, passed = collections.deque(itertools.islice(delayed, _CONFIRMING_FRAMES)), _LEAST_SECONDS, 0.0
        while ahead:
            delay, samples = ahead[0]
            least = max(least, 2 * len(samples) / samplerate)
            if delay - passed > least and (pause := min(delay for delay, _ in ahead) - passed) > least:
                passed, self._first = passed + pause, self._first or position
                yield from self._silence(pause, samplerate, samples)
            position += len(samples) / samplerate
            yield ahead.popleft()[1]
            ahead.extend(itertools.islice(delayed, 1))

    def _with_delays(self, frames: _Frames, samplerate: int) -> Iterator[tuple[float, Samples]]:
        origin, count, self.delay = None, 0, 0.0
        for time, samples in frames:
            if time is not None:
                origin = time - count / samplerate if origin is None else origin  # Audio may start at any time.
                self.delay = time - count / samplerate - origin
            count += len(samples)
            yield self.delay, samples

    def _silence(self, seconds: float, samplerate: int, like: Samples) -> Iterator[Samples]:
        self._count, self.seconds = self._count + 1, self.seconds + seconds
        self._limit = MOST_SILENCE_SECONDS * min(1, _USUAL_SAMPLES_A_SECOND / samplerate / like.shape[1])
        if self._filled + seconds > self._limit:
            self._unfilled += seconds
            return
        self._filled += seconds
        for left in range(round(seconds * samplerate), 0, -_STEP):
            yield np.zeros((min(_STEP, left), like.shape[1]), like.dtype)

    def warnings(self) -> list[str]:
        """What was done about the pauses, if there were any."""
        done = [f"{self._filled:.2f} s were filled with silence"] if self._filled else []
        if self._unfilled:
            done.append(f"{self._unfilled:.2f} s were left out, since the limit is {self._limit:.0f} s of silence")
        found = f"its timestamps show {self._count} pause(s) or damaged stretch(es), the first at {self._first:.2f} s"
        return [f"{found}: {', and '.join(done)}"] if done else []
