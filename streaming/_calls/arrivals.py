"""Gives each of a sender's datagrams its place, counts the missing ones, and measures their times of arrival.

A gateway on the way may shift the timestamps or the sequence numbers in the middle of a call. While the two agree, they
are believed. Where they do not, the one that better fits the time of arrival is, and the other goes on from there.
"""

import collections
import math
import statistics
from collections.abc import Hashable
from typing import NamedTuple

from splinecodec._format import Header

from .rtcp import ReportBlock
from .rtp import KEEPALIVE_SECONDS, Datagram, difference
from .stats import ReceiverCounters, put_last

SILENT_SECONDS = 1.0  # after which a sender counts as gone
_MOST_EARLY_SECONDS, _MOST_OLD_SECONDS = 3.0, 10.0  # A datagram that jumps further belongs to another call.
_FRAGMENT_BYTES = 1000  # the least that a sender puts in a fragment, but for its first and last
_WINDOW_SECONDS, _MOST_TRANSITS = 2.0, 512  # A burst is forgotten after the window, and the delay may then shrink.
_USUAL_SECONDS, _IN_TIME = 0.5, 0.98  # The second is the share of frames that is waited for.
_REMEMBERED = 4096  # datagrams, to tell a duplicate from a late one
_JITTER_GAIN = 1 / 16  # RFC 3550, 6.4.1


class Arrival(NamedTuple):
    """A datagram, and when and from where it came."""

    datagram: Datagram
    source: Hashable
    now: float  # in seconds of the buffer's own clock
    exact: float  # on any finer clock, for the jitter figure


class Arrivals:
    """Frames count from 0 at `first`, which `missed` datagrams came before. Sequence numbers count on past wraps."""

    def __init__(self, first: Arrival, header: Header, missed: int, counters: ReceiverCounters) -> None:
        self._shape, self._counters = header.shape, counters
        self._frame_seconds = header.shape.frame_length / header.shape.samplerate
        self._most_fragments = header.mode.max_packet_bytes(header.shape) // _FRAGMENT_BYTES + 1
        self.has_pauses = header.mode.adapts  # whether the sender has used adaptive packets
        self.last_loss = -math.inf  # when a sequence number was last skipped
        self._newest, self.newest_index = first, 0
        self._newest_sequence = first.datagram.sequence - first.datagram.fragment  # that of its frame's first datagram
        self._lowest, self._highest = first.datagram.sequence - missed, first.datagram.sequence - missed - 1
        self._base, self._received = first.datagram.sequence, 0  # A report counts from the lowest that has come.
        self._reported = 0, 0  # the datagrams that were expected and lost by the last report
        self._seen: dict[tuple[int, int], None] = {}
        self._window: collections.deque[tuple[float, float, float]] = collections.deque(maxlen=_MOST_TRANSITS)

    def place(self, arrival: Arrival, has_jumped: bool) -> tuple[int, int] | None:
        """The frame and the sequence number; None if neither makes sense, unless `has_jumped` makes it the next."""
        elapsed = arrival.now - self._newest.now
        frames, steps = self._distance(arrival.datagram, max(1, elapsed / self._frame_seconds))
        if not -_MOST_OLD_SECONDS <= frames * self._frame_seconds <= elapsed + _MOST_EARLY_SECONDS:
            if not has_jumped:
                return None
            frames, steps = 1, self._newest.datagram.fragments
        index, sequence = self.newest_index + frames, self._newest_sequence + steps
        if frames > 0:
            self._newest, self.newest_index, self._newest_sequence = arrival, index, sequence
        return index, sequence + arrival.datagram.fragment

    def count(self, arrival: Arrival, frame_index: int, sequence: int) -> bool:
        """Count a datagram, and say whether it is new."""
        if (identity := (frame_index, arrival.datagram.fragment)) in self._seen:
            self._counters.duplicate_packets += 1
            return False
        put_last(self._seen, identity, None, _REMEMBERED)
        if sequence > self._highest + 1:
            self.last_loss = arrival.now
        self._received, self._base = self._received + 1, min(self._base, sequence)
        self._counters.packets += 1
        self._counters.lost_packets += max(0, sequence - self._highest) + max(0, self._lowest - sequence) - 1
        self._lowest, self._highest = min(self._lowest, sequence), max(self._highest, sequence)
        return True

    def report_block(self, ssrc: int) -> ReportBlock:
        """The figures for the next report (RFC 3550, A.3)."""
        expected = self._highest + 1 - self._base
        lost, jitter = max(0, expected - self._received), self._counters.jitter_ms * self._shape.samplerate / 1000
        (expected_before, lost_before), self._reported = self._reported, (expected, lost)
        fraction = min(255, 256 * max(0, lost - lost_before) // max(1, expected - expected_before))
        return ReportBlock(ssrc, fraction, lost, self._highest, round(jitter))

    def add_time(self, arrival: Arrival, frame_index: int, resumes: bool) -> None:
        """Note a frame's transit: its time of arrival, less its place in the audio."""
        place = frame_index * self._frame_seconds
        if resumes or (self._window and arrival.now - self._window[-1][0] > SILENT_SECONDS):
            self._window.clear()  # After a time without audio, the earlier frames' times say nothing of the next ones'.
        if self._window:
            step_ms = 1000 * abs(arrival.exact - place - self._window[-1][2])
            self._counters.jitter_ms += _JITTER_GAIN * (step_ms - self._counters.jitter_ms)
        self._window.append((arrival.now, arrival.now - place, arrival.exact - place))
        while self._window[0][0] < arrival.now - _WINDOW_SECONDS:
            self._window.popleft()

    def transits(self) -> tuple[float, float, float]:
        """The least, the usual and a high one of the recent transits."""
        every = sorted(transit for _, transit, _ in self._window)
        latest = [transit for now, transit, _ in self._window if now >= self._window[-1][0] - _USUAL_SECONDS]
        return every[0], statistics.median_low(latest), every[int(_IN_TIME * len(every))]

    def _distance(self, datagram: Datagram, expected: float) -> tuple[int, int]:
        """From the newest frame to this one: in frames, and in datagrams. The clock has `expected` frames."""
        newest, longest_pause = self._newest.datagram, math.ceil(KEEPALIVE_SECONDS / self._frame_seconds) + 1
        frames, off_the_grid = divmod(difference(datagram.timestamp, newest.timestamp, 32), self._shape.frame_length)
        steps = difference(datagram.sequence - datagram.fragment, newest.sequence - newest.fragment, 16)
        most_steps = abs(frames) * (self._most_fragments + max(datagram.fragments, newest.fragments))
        steps_fit = abs(steps) <= most_steps and (frames * steps > 0 or frames == steps)
        # Only a pause lets frames go by without datagrams, and the first after it has the marker.
        may_have_paused = steps != 1 or datagram.marker or datagram.fragment
        most_frames = abs(steps) * (longest_pause if self.has_pauses and may_have_paused else 1)
        if not off_the_grid and steps_fit and abs(frames) <= most_frames:
            return frames, steps
        frames_by_sequence = int(math.copysign(math.ceil(abs(steps) / newest.fragments), steps))
        if off_the_grid or abs(frames_by_sequence - expected) < abs(frames - expected):
            return frames_by_sequence, steps
        return frames, steps if steps_fit else frames * newest.fragments
