"""The interface between the container and a way of coding frames."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from splinecodec._pcm import Bytes, Samples, Subtype

MAX_PAGE_SAMPLES = 2**20  # over all channels; the limit for one frame too
MAX_PAYLOAD_BYTES = 2**24 - 1
MIN_FRAME_MS, MAX_FRAME_MS = 1, 200
EFFORTS = ("fast", "normal", "best")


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


class FrameEncoder(Protocol):
    """Codes checked samples. One encoder makes either pages or packets."""

    def encode_page(self, samples: Samples) -> bytes:
        """A payload that decodes alone. Its last frame may be short."""

    def encode_packet(self, frame: Samples, real_length: int) -> bytes:
        """The packet of one frame, in which all after `real_length` samples is zero padding."""


class FrameDecoder(Protocol):
    """Fills `out`, an array of the subtype's dtype, or raises DataError."""

    def decode_page(self, payload: Bytes, out: Samples) -> None:
        """Decode a page of `len(out)` samples."""

    def decode_packet(self, packet: Bytes, out: Samples) -> None:
        """Decode the next frame."""

    def skip_packet(self, stand_in: Samples) -> None:
        """Learn that a packet was lost, and what was played in its place."""


class Mode(Protocol):
    """A frame coder with its options: an immutable value that a header holds."""

    @property
    def number(self) -> int:
        """Its number in the header."""

    @property
    def name(self) -> str:
        """Its name for people."""

    @property
    def options(self) -> dict[str, float | bool]:
        """Its options, under the names of the keyword arguments."""

    @property
    def lossless(self) -> bool:
        """Whether the samples come back exactly, so that the stream holds their hash."""

    @property
    def theoretical_sqnr_db(self) -> float | None:
        """What theory gives for the options alone, if anything."""

    def pack(self) -> bytes:
        """Its options as the header holds them."""

    def max_packet_bytes(self, shape: Shape) -> int:
        """The size that no packet exceeds."""

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        """The size that no payload of `count` samples exceeds."""

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        """A new encoder."""

    def decoder(self, shape: Shape) -> FrameDecoder:
        """A new decoder."""
