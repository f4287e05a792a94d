"""Samples that no other stage gives, such as NaN and -0.0. In C: core/src/modes/archive/patches.c."""

from __future__ import annotations

from ..._samples import Samples
from .side import SideReader

PATCHES_CHANCE = 32


def apply_patches(reader: SideReader, samples: Samples, width: int) -> None:
    """Replace the bits of some samples, which have `width` bytes in the high ones of their type."""
    if not reader.flag(PATCHES_CHANCE):
        return
    reader.forget()
    words, last, patched = samples.view(f"u{samples.itemsize}"), [0, 0], False
    for channel in words.T:
        for n, word in enumerate(channel.tolist()):
            is_zero = word == 0
            if patched := reader.bit("patched", is_zero, patched):
                if not reader.bit("same", is_zero):
                    last[is_zero] = reader.wide(8 * width)
                channel[n] = last[is_zero] << 8 * (samples.itemsize - width)
