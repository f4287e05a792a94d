"""Mixing down: each channel is heard on the side where its speaker would stand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splinecodec.streaming._audio import Tags
from splinecodec.streaming._live.channels import map_channels, mix


def sides(channels, mask):
    """Where each channel is heard: Left, Right, or equally on Both."""
    heard = mix(np.eye(channels, dtype=np.float32), 2, Tags(mask))
    return "".join(
        "B" if 0 < left == right else "L" if left > right == 0 else "R" if right > left == 0 else "?"
        for left, right in heard
    )


@pytest.mark.parametrize(
    ("mask", "expected"),
    [
        *((None, usual) for usual in ("B", "LR", "LRB", "LRLR", "LRBLR", "LRBBLR", "LRBBBLR", "LRBBLRLR", "B" * 9)),
        (0, "LRB"),
        (0x1, "B"),
        (0xC, "BB"),  # centre and low frequencies
        (0x107, "LRBB"),  # 4.0
        (0x603, "LRLR"),  # sides
        (0x3, "LRB"),  # a channel that the mask leaves out
        (0x3FFFF, "LRBBLRLRBLRBLBRLBR"),
    ],
)
def test_each_channel_is_heard_on_its_side(mask, expected):
    assert sides(len(expected), mask) == expected


@given(st.integers(1, 20), st.integers(0, 2**32 - 1), st.sampled_from([1, 2]))
def test_no_mix_clips_or_loses_a_channel(channels, mask, speakers):
    assert mix(np.ones((1, channels), np.float32), speakers, Tags(mask)).max() <= 1 + 1e-6
    assert mix(np.eye(channels, dtype=np.float32), speakers, Tags(mask)).any(axis=1).all()


def test_an_ambisonic_sound_is_heard_on_its_side():
    angles = np.radians([90, 0, -90])  # left, front and right
    b_format = np.column_stack([np.full(3, 0.5**0.5), np.cos(angles), np.sin(angles), np.zeros(3)]).astype(np.float32)
    heard = mix(b_format, 2, Tags(0, ambisonic=True))
    assert heard / heard.max() == pytest.approx(np.array([[1, 0], [0.5, 0.5], [0, 1]]), abs=1e-6)


def test_stereo_passes_untouched():
    block = np.int32([[1, 2**31 - 1]])
    assert mix(block, 2, Tags()).tolist() == mix(block, 2, Tags(0x3)).tolist() == [[1, 2**31 - 1]]


def test_a_devices_channels_are_repeated_or_averaged():
    assert map_channels(np.float32([[1]]), 2).tolist() == [[1, 1]]
    assert map_channels(np.float32([[1, 2, 3, 6]]), 2).tolist() == [[2, 4]]
