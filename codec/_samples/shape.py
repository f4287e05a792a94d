"""What a stream carries, whatever its mode, and how that is cut into frames and pages."""

from __future__ import annotations

from dataclasses import dataclass

from .pcm import Subtype

MAX_PAGE_SAMPLES = 2**20  # over all channels; the limit for one frame too
MIN_FRAME_MS, MAX_FRAME_MS = 1, 200


@dataclass(frozen=True)
class Shape:
    """What a stream carries, whatever its mode."""

    samplerate: int
    channels: int
    frame_length: int
    subtype: Subtype

    @property
    def page_length(self) -> int:
        """The samples per channel of a full page: the whole frames of one second, if they fit."""
        most = min(self.samplerate, MAX_PAGE_SAMPLES // self.channels)
        return max(1, most // self.frame_length) * self.frame_length


def frame_length(samplerate: int, frame_ms: float) -> int:
    """The samples per channel in a frame of this duration."""
    return max(1, int(samplerate * frame_ms / 1000 + 0.5))
