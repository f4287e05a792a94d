"""One sender's audio: datagrams go in as they come, and frames come out in order.

When to stop waiting for a missing frame is not decided here.
"""

from __future__ import annotations

import collections
import contextlib
import heapq
from dataclasses import dataclass, field

from splinecodec import DataError, PacketDecoder
from splinecodec._format import Header, parse_header
from splinecodec._samples import Samples

from .._audio import Tags
from .arrivals import Arrival, Arrivals
from .rtp import MAX_AGE, REPEATS, Datagram, why_no_call
from .stats import ReceiverCounters
from .timeline import Timeline

_BYTES_A_PIECE = 600  # what Python adds to each datagram that waits
_MOST_SETTINGS = 16
_YOUNG_SECONDS = 0.3  # A call that is first heard so early was not joined late: its first packets were lost.
_SETTLING_SECONDS = 0.1  # decoded before the place that a skip leads to


@dataclass
class _Slot:
    """A frame that has arrived, or parts of it."""

    setting: int
    fragments: int
    first_sequence: int
    arrived: float
    header: Header | None
    after_pause: bool = False
    pieces: dict[int, bytes] = field(default_factory=dict)

    @property
    def is_ready(self) -> bool:
        return self.header is not None and len(self.pieces) == self.fragments

    @property
    def packet(self) -> bytes:
        return b"".join(self.pieces[number] for number in range(self.fragments))


class IncomingStream:
    """Begins at a datagram with a header, which must then be `put` like the rest. A bad header raises DataError."""

    def __init__(self, first: Arrival, counters: ReceiverCounters) -> None:
        description = first.datagram.description
        assert description
        self.header = parse_header(description.header)
        self.shape = shape = self.header.shape
        if reason := why_no_call(shape):
            raise DataError(reason)
        self.tags = Tags(description.channel_mask or None)
        self.frame_seconds = shape.frame_length / shape.samplerate
        self.ssrc, self.source = first.datagram.ssrc, first.source
        self.sources = collections.deque([first.source], maxlen=2)  # After a move, some still come from the old one.
        self.last_heard = self._described = first.now
        young = description.age < MAX_AGE and description.age * self.frame_seconds <= _YOUNG_SECONDS
        self.first_index = -description.age if young else None  # of the sender's first frame, if it is near
        sent_before = min(description.age, REPEATS if self.is_adaptive else MAX_AGE) if young else 0  # for certain
        self.arrivals = Arrivals(counters, first.datagram.sequence - sent_before)
        self.timeline = Timeline(first, self.header)
        self.position: int | None = None  # the next frame to take; `skip_to` sets the first
        self._counters = counters
        counters.samplerate, counters.channels, counters.options = (
            shape.samplerate,
            shape.channels,
            self.header.mode.options,
        )
        self._decoder = PacketDecoder(description.header, shape.subtype.dtype)
        self._headers = {first.datagram.setting: self.header}
        self._slots: dict[int, _Slot] = {}
        self._ready: list[int] = []  # a heap of the slots that can be decoded
        self.waiting_bytes = 0
        self._latest = 0  # the frame of the datagram that came last
        self._next_sequence: int | None = None  # after that of the last frame taken
        self._end: int | None = None  # in samples

    @property
    def has_ended(self) -> bool:
        """Whether the sender has said where its audio ends."""
        return self._end is not None

    @property
    def is_exhausted(self) -> bool:
        """Whether all has been taken up to that end."""
        if self._end is None or self.position is None:
            return False
        return self.position * self.shape.frame_length >= self._end

    @property
    def is_adaptive(self) -> bool:
        """Whether the packets may stop in a pause, or hold a copy of the frame before."""
        return self.header.mode.adapts

    @property
    def is_paused(self) -> bool:
        """Whether the last frame taken says that a pause is under way."""
        return self._decoder.paused

    def earliest(self) -> int | None:
        """The first frame that is ready."""
        return self._ready[0] if self._ready else None

    def arrived(self, index: int) -> float:
        """When a frame that is ready became so."""
        return max(self._slots[index].arrived, self._described)

    def resumes(self, index: int) -> bool:
        """Whether a frame that is ready follows a time in which the sender had nothing to send."""
        return self._slots[index].after_pause

    def has_moved_past(self, index: int) -> bool:
        """Whether the datagram that came last belongs to a later frame than this."""
        return self._latest > index

    def no_datagram_is_missing(self) -> bool:
        """Whether the first frame that is ready was sent right after the last one taken. A gap is then a pause."""
        return bool(self._ready) and self._slots[self._ready[0]].first_sequence == self._next_sequence

    def put(self, arrival: Arrival, has_room: bool, has_jumped: bool = False) -> bool:
        """Take a datagram, or return False if it cannot belong to this audio.

        With `has_jumped`, one whose numbers make no sense is taken for the next.
        """
        datagram, length = arrival.datagram, self.shape.frame_length
        if datagram.description and not self._learn(datagram.setting, datagram.description.header):
            return False
        if (place := self.timeline.place(arrival, has_jumped)) is None:
            return False
        index, sequence = place
        if not self.arrivals.count(arrival, index, sequence):
            return True
        if index == self.timeline.newest_index:
            self.source, self._counters.sender = arrival.source, None if arrival.source is None else str(arrival.source)
        resumes = datagram.marker and index == self._latest + 1
        self.last_heard, self._latest = max(self.last_heard, arrival.now), index
        if datagram.overhang is not None and self._end is None:
            self._end = (index + 1) * length - datagram.overhang
        if self._end is None or index * length < self._end:
            self.arrivals.add_time(arrival, index * self.frame_seconds, resumes)
            self._counters.bytes += len(datagram.data)
            if self.position is not None and index < self.position:
                self._counters.late_packets += 1
            elif has_room:
                self._store(arrival, index, sequence)
            else:
                self._overflow(datagram)
        return True

    def take(self) -> Samples:
        """The frame at `position`, in the subtype's dtype: decoded, rebuilt, concealed, or the noise of a pause."""
        assert self.position is not None
        index = self.position
        frame = self._decode(self._slots[index]) if self.earliest() == index else None
        if self.earliest() == index:
            heapq.heappop(self._ready)
        self._forget(index)
        self.position += 1
        if frame is None:
            frame = self._fill_gap()
        frame = frame.reshape(self.shape.frame_length, -1)
        return frame if self._end is None else frame[: max(1, self._end - index * len(frame))]

    def pause(self) -> Samples:
        """A frame of a pause's noise, which leaves `position` where it is."""
        return self._decoder.decode(b"").reshape(self.shape.frame_length, -1)

    def skip_to(self, index: int, settle: bool = True) -> int:
        """Give up all before this frame, and return how many frames of that had arrived.

        With `settle`, the decoder runs through the last of them, to be in step.
        """
        skipped = sum(number < index for number in self._slots)
        settling = round(_SETTLING_SECONDS / self.frame_seconds) if settle else 0
        self.position = index if self.position is None else max(self.position, index - settling)
        for passed in [number for number in self._slots if number < self.position]:
            self._forget(passed)
        self._ready = sorted(number for number in self._ready if number >= self.position)
        while self.position < index:
            self.take()
        return skipped

    def skip_all(self, settle: bool) -> int:
        """Give up all that has arrived, as `skip_to` does."""
        if self._end is not None:
            return self.skip_to(-(-self._end // self.shape.frame_length), settle=False)
        if self._slots and self.position is None:
            self.position = min(self._slots)
        return self.skip_to(max(self._slots) + 1, settle) if self._slots else 0

    def _learn(self, setting: int, packed: bytes) -> bool:
        """Note the header of a setting, unless it is bad or describes other audio."""
        if setting in self._headers and self._headers[setting].packed == packed:
            return True
        try:
            header = parse_header(packed)
        except DataError:
            return False
        if header.shape != self.shape:
            return False
        self._headers[setting] = header
        self.timeline.has_pauses |= header.mode.adapts
        if len(self._headers) > _MOST_SETTINGS:  # so that a number is free again long before the counter wraps
            del self._headers[next(iter(self._headers))]
        for index, slot in self._slots.items():
            if slot.header is None and slot.setting == setting:
                slot.header = header
                if slot.is_ready:
                    heapq.heappush(self._ready, index)
        return True

    def _overflow(self, datagram: Datagram) -> None:
        self._counters.drop(datagram.fragment == 0)
        self._counters.problems.setdefault("full", "audio was dropped, since more of it came than the buffer holds")
        if not self._ready:  # All that waits is useless, and must not block the call for good.
            self._slots, self.waiting_bytes = {}, 0

    def _store(self, arrival: Arrival, index: int, sequence: int) -> None:
        datagram = arrival.datagram
        header = self._headers.get(datagram.setting)
        slot = self._slots.setdefault(
            index, _Slot(datagram.setting, datagram.fragments, sequence - datagram.fragment, arrival.now, header)
        )
        if datagram.fragments != slot.fragments or datagram.fragment in slot.pieces:
            self._counters.ignored_packets += 1
            return
        slot.pieces[datagram.fragment] = datagram.data
        slot.arrived, slot.after_pause = arrival.now, slot.after_pause or datagram.marker
        self.waiting_bytes += len(datagram.data) + _BYTES_A_PIECE
        if slot.is_ready:
            heapq.heappush(self._ready, index)

    def _forget(self, index: int) -> None:
        if slot := self._slots.pop(index, None):
            self.waiting_bytes -= sum(len(piece) + _BYTES_A_PIECE for piece in slot.pieces.values())

    def _decode(self, slot: _Slot) -> Samples | None:
        assert slot.header
        try:
            if slot.header.packed != self.header.packed:
                self._decoder = PacketDecoder(slot.header.packed, self.shape.subtype.dtype)
                self.header, self._counters.options = slot.header, slot.header.mode.options
            frame = self._decoder.decode(slot.packet)
        except DataError:
            self._counters.ignored_packets += slot.fragments
            return None
        self._next_sequence = slot.first_sequence + slot.fragments
        return frame

    def _fill_gap(self) -> Samples:
        """The frame before `position`, for which there is no packet."""
        after = self._slots[self._ready[0]] if self.earliest() == self.position else None
        if self.is_adaptive and (self.no_datagram_is_missing() or (after.after_pause if after else self.is_paused)):
            return self.pause()
        self._counters.concealed_frames += 1
        if after and after.header and after.header.packed == self.header.packed:
            with contextlib.suppress(DataError):  # A bad packet is counted when its own turn comes.
                return self._decoder.decode(None, following=after.packet or None)
        return self._decoder.decode(None)
