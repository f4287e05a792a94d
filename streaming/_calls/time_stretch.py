"""Makes audio a few milliseconds shorter or longer without a click or a change of pitch.

The sound jumps, through a short cross-fade, to the nearby place that most resembles the present one: forwards to
shorten, and backwards to lengthen. In voiced speech that is a whole number of pitch periods away.
"""

import numpy as np

from splinecodec._samples import Samples

SHORTEST_JUMP_SECONDS, LONGEST_JUMP_SECONDS, FADE_SECONDS = 0.0025, 0.015, 0.005
_QUIET_POWER = 1e-5  # -50 dBFS, under which any place is as good as another
_NEARLY_AS_GOOD = 0.02
_TINY = 1e-30


def stretch(past: Samples, chunk: Samples, samplerate: int, most_seconds: float) -> tuple[Samples, float] | None:
    """`chunk`, lengthened by up to `most_seconds`, or shortened if that is negative; and how well the cut is hidden.

    That figure is 1 for a perfect match or for near silence, and 0 for no likeness. None if there is too little audio.
    """
    fade = min(round(FADE_SECONDS * samplerate), len(chunk) // 2)
    room = len(past) if most_seconds > 0 else len(chunk) - fade
    shortest = round(SHORTEST_JUMP_SECONDS * samplerate)
    longest = min(round(min(abs(most_seconds), LONGEST_JUMP_SECONDS) * samplerate), room)
    if not fade or longest < shortest:
        return None
    known, here = np.concatenate((past, chunk)), len(past)
    first = here - longest if most_seconds > 0 else here + shortest
    mono = known.mean(axis=1, dtype=np.float64)
    present, places = mono[here : here + fade], mono[first : first + longest - shortest + fade]
    energies = np.correlate(places * places, np.ones(fade)) * np.dot(present, present)
    likeness = np.correlate(places, present) / np.sqrt(energies + _TINY)
    if np.mean(np.square(known[max(0, here - longest) :], dtype=np.float64)) < _QUIET_POWER:
        likeness[:] = 1
    good = np.flatnonzero(likeness >= likeness.max() - _NEARLY_AS_GOOD)
    farthest = good[0] if most_seconds > 0 else good[-1]
    rest = known[first + farthest :].copy()
    rising = ((np.arange(fade) + 0.5) / fade)[:, None]
    rest[:fade] = rising * rest[:fade] + (1 - rising) * chunk[:fade]
    return rest, float(likeness[farthest])
