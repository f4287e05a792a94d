"""Changes the number of channels: by the speakers' places where the audio has a layout, and else in turn."""

import functools

import numpy as np

from splinecodec._samples import Samples, convert

from .._audio import USUAL_MASKS, Tags

_HALF_POWER = 0.5**0.5
_LEFT, _RIGHT, _CENTRE = (1.0, 0.0), (0.0, 1.0), (_HALF_POWER, _HALF_POWER)
_FAR_LEFT, _FAR_RIGHT, _FAR_CENTRE = (_HALF_POWER, 0.0), (0.0, _HALF_POWER), (0.5, 0.5)
# What the left and the right speaker get of each place, in the order of a WAV channel mask's bits. The
# low-frequency channel is kept, since a file without a mask may hold a fourth microphone there.
_PLACES = (
    *(_LEFT, _RIGHT, _CENTRE, _FAR_CENTRE),  # front, and low frequencies
    *(_FAR_LEFT, _FAR_RIGHT),  # back
    *(_LEFT, _RIGHT, _FAR_CENTRE),  # either side of the centre, and back centre
    *(_FAR_LEFT, _FAR_RIGHT, _FAR_CENTRE),  # sides, and overhead
    *(_FAR_LEFT, _FAR_CENTRE, _FAR_RIGHT) * 2,  # top front, and top back
)
# Ambisonic W, X and Y, as two cardioid microphones that face left and right would hear them.
_B_FORMAT = [(1.0, 1.0), (0.0, 0.0), (_HALF_POWER, -_HALF_POWER)]


def map_channels(block: Samples, channels: int) -> Samples:
    """Repeat channels in turn to make more, or average them in turn to make fewer."""
    have = block.shape[1]
    if have == channels:
        return block
    if have < channels:
        return block[:, np.arange(channels) % have]
    floats = convert(block, np.float32)
    return np.column_stack([floats[:, first::channels].mean(axis=1) for first in range(channels)])


def mix(block: Samples, channels: int, tags: Tags) -> Samples:
    """The block for so many speakers. For one or two, each channel goes where its place in `tags` says."""
    have = block.shape[1]
    if have == 1 or channels > 2:
        return map_channels(block, channels)
    weights = _stereo_weights(have, tags.channel_mask or USUAL_MASKS.get(have, 0), tags.ambisonic)
    return map_channels(block if weights is None else convert(block, np.float32) @ weights, channels)


@functools.lru_cache(maxsize=8)
def _stereo_weights(channels: int, mask: int, ambisonic: bool) -> Samples | None:
    """A row for each channel, scaled so that the sum cannot clip; None for a left and a right channel."""
    places = [place for bit, place in enumerate(_PLACES) if mask >> bit & 1]
    rows = places + [_CENTRE] * channels  # A channel without a place is heard on both.
    weights = np.array((_B_FORMAT + [(0, 0)] * channels if ambisonic else rows)[:channels])
    weights /= np.abs(weights).sum(axis=0).max()
    return None if np.array_equal(weights, np.eye(2)) else weights.astype(np.float32)
