"""The figures and the warnings of a call's two ends."""

from __future__ import annotations

import collections
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from splinecodec._format import Header
from splinecodec._modes import Setting
from splinecodec._samples import Samples, convert

from .._live import LiveStats

# Before the first sender; while one is heard; once it has stopped without a word; after the end that it announced.
State = Literal["waiting", "receiving", "silent", "ended"]

_DELAY_SECONDS, _RATE_SECONDS = 0.5, 1.0  # over which these are averaged


@dataclass(frozen=True, kw_only=True)
class SenderStats(LiveStats):
    """A snapshot of a call's sending end. `lost_packets` are those that the receiver missed, or that were not sent."""

    packets: int  # datagrams of audio
    loss: float | None  # the share of them that the receiver missed; these three are None until it reports
    round_trip_ms: float | None
    jitter_ms: float | None
    encrypted: bool
    refused: bool  # whether the receiver has said that the two ends' keys do not match
    received: ReceiverStats | None = None  # the other direction, with `duplex`


@dataclass(frozen=True, kw_only=True)
class ReceiverStats:
    """A snapshot of a call's receiving end. Counts cover all senders so far; the rest describes the latest."""

    senders: int  # how many were followed, a restarted one counting anew
    sender: str | None  # its address, if the transport gave one
    state: State
    samplerate: int | None  # these are None until there is a sender
    channels: int | None
    options: dict[str, Setting]
    samples: int  # per channel, concealed frames and pauses included
    seconds: float
    bytes: int  # of the codec's packets, without RTP
    kbps: float | None
    recent_kbps: float | None  # over about the last second
    packets: int  # datagrams that arrived from the senders, duplicates left out
    lost_packets: int  # that never arrived, going by the sequence numbers
    late_packets: int  # that arrived after their turn
    duplicate_packets: int
    ignored_packets: int  # from anyone else, or not valid
    rejected_packets: int = 0  # those of the ignored ones that failed the check of the key
    loss: float  # the share of the senders' datagrams that was lost or late
    concealed_frames: int  # that were made up, or rebuilt from the next packet
    dropped_frames: int  # that arrived, but were left out to bound the delay or the memory
    jitter_ms: float  # the interarrival jitter of RFC 3550
    delay_ms: float  # how long frames have waited in the buffer of late
    max_delay_ms: float
    latency_ms: float  # that delay, and what the speaker reports
    dropouts: int  # times that the audio had to wait for the network, or found no room
    level_db: float | None  # the latest RMS in dBFS; None for silence
    warnings: tuple[str, ...]
    encrypted: bool = False
    sent: SenderStats | None = None  # the other direction, with `duplex`


class Warnings:
    """One warning of each kind, since strangers can cause any number."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def __contains__(self, kind: str) -> bool:
        return kind in self._texts

    def add(self, kind: str, text: str) -> None:
        """Keep it, unless there is one of its kind."""
        self._texts.setdefault(kind, text)

    def remove(self, kind: str) -> None:
        """Note that this is no longer wrong."""
        self._texts.pop(kind, None)

    def all(self) -> tuple[str, ...]:
        """In the order of their coming. Any thread may ask."""
        return tuple(self._texts.copy().values())


def sender_at(source: Hashable) -> str:
    """For a warning."""
    return "a sender" if source is None else f"the sender at {source}"


@dataclass
class ReceiverCounters:
    """What the parts of a receiver count together."""

    senders: int = 0
    sender: Hashable = None
    header: Header | None = None
    samples: int = 0
    seconds: float = 0.0
    size: int = 0
    expected: int = 0
    received: int = 0
    late: int = 0
    duplicates: int = 0
    ignored: int = 0
    concealed: int = 0
    dropped: int = 0
    dropouts: int = 0
    jitter_seconds: float = 0.0
    delay_seconds: float = 0.0
    max_delay_seconds: float = 0.0
    warnings: Warnings = field(default_factory=Warnings)
    _frames_timed: int = 0
    _latest: Samples | None = None
    _marks: collections.deque[tuple[float, int]] = field(default_factory=collections.deque)  # of `seconds` and `size`

    def drop(self, frames: int) -> None:
        """Note that so many frames, one after another, will never be played."""
        self.dropped += frames
        self.dropouts += frames > 0

    def add_frame(self, frame: Samples, samplerate: int) -> None:
        """Note a frame of the call's audio."""
        self.samples += len(frame)
        self.seconds += len(frame) / samplerate
        self._latest = frame
        self._marks.append((self.seconds, self.size))
        while self._marks[0][0] < self.seconds - _RATE_SECONDS:
            self._marks.popleft()

    def add_delay(self, waited_seconds: float, frame_seconds: float) -> None:
        """Note how long a frame was in the buffer."""
        self._frames_timed += 1
        weight = max(1 / self._frames_timed, frame_seconds / _DELAY_SECONDS)
        self.delay_seconds += weight * (waited_seconds - self.delay_seconds)
        self.max_delay_seconds = max(self.max_delay_seconds, waited_seconds)

    def snapshot(self, state: State) -> ReceiverStats:
        """The figures now."""
        header, latest, lost = self.header, self._latest, max(0, self.expected - self.received)
        power = (
            float(np.mean(np.square(convert(latest, np.float64))))
            if state == "receiving" and latest is not None
            else 0.0
        )
        then, size_then = self._marks[0] if self._marks else (self.seconds, self.size)
        return ReceiverStats(
            senders=self.senders,
            sender=None if self.sender is None else str(self.sender),
            state=state,
            samplerate=header.shape.samplerate if header else None,
            channels=header.shape.channels if header else None,
            options=header.mode.options if header else {},
            samples=self.samples,
            seconds=round(self.seconds, 6),
            bytes=self.size,
            kbps=8 * self.size / self.seconds / 1000 if self.seconds else None,
            recent_kbps=8 * (self._marks[-1][1] - size_then) / (self.seconds - then) / 1000
            if self.seconds > then
            else None,
            packets=self.received,
            lost_packets=lost,
            late_packets=self.late,
            duplicate_packets=self.duplicates,
            ignored_packets=self.ignored,
            loss=(lost + self.late) / max(1, lost + self.received),
            concealed_frames=self.concealed,
            dropped_frames=self.dropped,
            jitter_ms=1000 * self.jitter_seconds,
            delay_ms=1000 * self.delay_seconds,
            max_delay_ms=1000 * self.max_delay_seconds,
            latency_ms=1000 * self.delay_seconds,
            dropouts=self.dropouts,
            level_db=10 * math.log10(power) if power > 0 else None,
            warnings=self.warnings.all(),
        )
