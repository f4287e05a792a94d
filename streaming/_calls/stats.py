"""The figures and the warnings of a call's two ends."""

import collections
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from splinecodec._modes import Setting
from splinecodec._samples import Samples

from .._live import LiveStats, level_db

# Before the first sender; while one is heard; once it has stopped without a word; after the end that it announced.
State = Literal["waiting", "receiving", "silent", "ended"]
Warnings = dict[str, str]  # one of each kind, since strangers can cause any number

_DELAY_SECONDS, _RATE_SECONDS = 0.5, 1.0  # over which these are averaged


@dataclass(frozen=True, kw_only=True)
class SenderStats(LiveStats):
    """A snapshot of a call's sending end. `lost_packets` are those that the receiver missed, or that were not sent."""

    packets: int  # datagrams of audio
    loss: float | None  # the share of them that the receiver missed; these two are None until it reports
    round_trip_ms: float | None
    encrypted: bool
    refused: bool  # whether the receiver has said that the two ends' keys do not match
    received: "ReceiverStats | None" = None  # the other direction, with `duplex`


@dataclass(kw_only=True)
class ReceiverStats:
    """A snapshot of a call's receiving end. Counts cover all senders so far; the rest describes the latest."""

    senders: int = 0  # how many were followed, a restarted one counting anew
    sender: str | None = None  # its address, if the transport gave one
    state: State = "waiting"
    samplerate: int | None = None  # these are None until there is a sender
    channels: int | None = None
    options: dict[str, Setting] = field(default_factory=dict)
    samples: int = 0  # per channel, concealed frames and pauses included
    seconds: float = 0.0
    bytes: int = 0  # of the codec's packets, without RTP
    kbps: float | None = None
    recent_kbps: float | None = None  # over about the last second
    packets: int = 0  # datagrams that arrived from the senders, duplicates left out
    lost_packets: int = 0  # that never arrived, going by the sequence numbers
    late_packets: int = 0  # that arrived after their turn
    duplicate_packets: int = 0
    ignored_packets: int = 0  # from anyone else, or not valid
    rejected_packets: int = 0  # those of the ignored ones that failed the check of the key
    loss: float = 0.0  # the share of the senders' datagrams that was lost or late
    concealed_frames: int = 0  # that were made up, or rebuilt from the next packet
    dropped_frames: int = 0  # that arrived, but were left out to bound the delay or the memory
    jitter_ms: float = 0.0  # the interarrival jitter of RFC 3550
    delay_ms: float = 0.0  # how long frames have waited in the buffer of late
    max_delay_ms: float = 0.0
    latency_ms: float = 0.0  # that delay, and what the speaker reports
    dropouts: int = 0  # times that the audio had to wait for the network, or that frames were dropped
    level_db: float | None = None  # the latest RMS in dBFS; None for silence
    encrypted: bool = False
    warnings: tuple[str, ...] = ()
    sent: SenderStats | None = None  # the other direction, with `duplex`


class ReceiverCounters(ReceiverStats):
    """The figures as the parts of a receiver add them up."""

    def __init__(self) -> None:
        super().__init__()
        self.problems: Warnings = {}
        self._frames_timed, self._latest = 0, np.zeros(1)
        self._marks: collections.deque[tuple[float, int]] = collections.deque()  # of `seconds` and `bytes`

    def drop(self, frames: int, is_burst: bool = False) -> None:
        """Note that so many frames, one after another, will never be played."""
        self.dropped_frames += frames
        self.dropouts += frames > 0
        if is_burst:
            self.problems["burst"] = "audio came faster than real time and was dropped; in Python, paced=False keeps it"

    def add_frame(self, frame: Samples, samplerate: int, waited_seconds: float | None = None) -> None:
        """Note a frame of the call's audio, and how long it was in the buffer if it came at all."""
        self.samples += len(frame)
        self.seconds += len(frame) / samplerate
        self._latest = frame
        self._marks.append((self.seconds, self.bytes))
        while self._marks[0][0] < self.seconds - _RATE_SECONDS:
            self._marks.popleft()
        self.kbps, (then, bytes_then) = 8 * self.bytes / self.seconds / 1000, self._marks[0]
        self.recent_kbps = 8 * (self.bytes - bytes_then) / (self.seconds - then) / 1000 if self.seconds > then else None
        if waited_seconds is not None:
            self._frames_timed += 1
            weight = max(1 / self._frames_timed, len(frame) / samplerate / _DELAY_SECONDS)
            self.delay_ms = self.latency_ms = self.delay_ms + weight * (1000 * waited_seconds - self.delay_ms)
            self.max_delay_ms = max(self.max_delay_ms, 1000 * waited_seconds)

    def snapshot(self, state: State) -> ReceiverStats:
        """The figures now."""
        stats = ReceiverStats(**{each.name: getattr(self, each.name) for each in fields(ReceiverStats)})
        stats.state, stats.seconds, stats.warnings = state, round(self.seconds, 6), tuple(self.problems.values())
        stats.lost_packets = lost = max(0, self.lost_packets)
        stats.loss = (lost + self.late_packets) / max(1, lost + self.packets)
        stats.level_db = level_db(self._latest) if state == "receiving" else None
        return stats


def sender_at(source: Hashable) -> str:
    """For a warning."""
    return "a sender" if source is None else f"the sender at {source}"


def put_last(table: dict[Any, Any], name: Hashable, value: object, most: int) -> None:
    """Add to a table that strangers could fill. Beyond `most` entries, the one that was put longest ago goes."""
    table.pop(name, None)
    table[name] = value
    if len(table) > most:
        del table[next(iter(table))]
