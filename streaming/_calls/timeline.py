"""Gives each of a sender's datagrams its frame and its sequence number, counted on past wraps and jumps.

A gateway on the way may shift the timestamps or the sequence numbers in the middle of a call. While the two agree, they
are believed. Where they do not, the one that better fits the time of arrival is, and the other goes on from there.
"""

from __future__ import annotations

import math

from splinecodec._format import Header

from .arrivals import Arrival
from .rtp import KEEPALIVE_SECONDS, difference

_MOST_EARLY_SECONDS, _MOST_OLD_SECONDS = 3.0, 10.0  # A datagram that jumps further belongs to another call.
_FRAGMENT_BYTES = 1000  # the least that a sender puts in a fragment, but for its first and last


class Timeline:
    """Frames are numbered from 0 at the datagram whose header was heard first."""

    def __init__(self, first: Arrival, header: Header) -> None:
        shape = header.shape
        self._length, self._frame_seconds = shape.frame_length, shape.frame_length / shape.samplerate
        self._most_fragments = header.mode.max_packet_bytes(shape) // _FRAGMENT_BYTES + 1
        self._longest_pause = math.ceil(KEEPALIVE_SECONDS / self._frame_seconds) + 1  # in frames
        self.has_pauses = header.mode.adapts  # whether the sender has used adaptive packets
        self._newest, self.newest_index = first, 0
        self._newest_sequence = first.datagram.sequence - first.datagram.fragment  # that of its frame's first datagram

    def place(self, arrival: Arrival, has_jumped: bool) -> tuple[int, int] | None:
        """The frame and the sequence number; None if neither makes sense, unless `has_jumped` makes it the next."""
        elapsed = arrival.now - self._newest.now
        frames, steps = self._distance(arrival, elapsed / self._frame_seconds)
        if not -_MOST_OLD_SECONDS <= frames * self._frame_seconds <= elapsed + _MOST_EARLY_SECONDS:
            if not has_jumped:
                return None
            frames, steps = 1, self._newest.datagram.fragments
        index, sequence = self.newest_index + frames, self._newest_sequence + steps
        if frames > 0:
            self._newest, self.newest_index, self._newest_sequence = arrival, index, sequence
        return index, sequence + arrival.datagram.fragment

    def _distance(self, arrival: Arrival, elapsed: float) -> tuple[int, int]:
        """From the newest frame to this one: in frames, and in datagrams."""
        datagram, newest = arrival.datagram, self._newest.datagram
        frames, off_the_grid = divmod(difference(datagram.timestamp, newest.timestamp, 32), self._length)
        steps = difference(datagram.sequence - datagram.fragment, newest.sequence - newest.fragment, 16)
        most_steps = abs(frames) * (self._most_fragments + max(datagram.fragments, newest.fragments))
        steps_fit = abs(steps) <= most_steps and (frames * steps > 0 or frames == steps)
        # Only a pause lets frames go by without datagrams, and the first after it has the marker.
        may_have_paused = steps != 1 or datagram.marker or datagram.fragment
        most_frames = abs(steps) * (self._longest_pause if self.has_pauses and may_have_paused else 1)
        if not off_the_grid and steps_fit and abs(frames) <= most_frames:
            return frames, steps
        frames_by_sequence = int(math.copysign(math.ceil(abs(steps) / newest.fragments), steps))
        expected = max(1, elapsed)
        if off_the_grid or abs(frames_by_sequence - expected) < abs(frames - expected):
            return frames_by_sequence, steps
        return frames, steps if steps_fit else frames * newest.fragments
