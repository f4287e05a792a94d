"""One sender's audio: datagrams go in as they come, and frames come out in order, whenever a buffer takes them."""

import collections
import contextlib
import heapq
import sys
from dataclasses import dataclass, field

from splinecodec import DataError, PacketDecoder
from splinecodec._format import Header, parse_header
from splinecodec._samples import Samples

from .._audio import Tags
from .arrivals import Arrival, Arrivals
from .rtp import MAX_AGE, REPEATS, why_no_call
from .stats import ReceiverCounters, put_last

_BYTES_A_PIECE = 600  # what Python adds to each datagram that waits
_MOST_SETTINGS = 16  # that are remembered, so that a number is free again long before the counter wraps
_YOUNG_SECONDS = 0.3  # A call that is first heard so early was not joined late: its first packets were lost.
_SETTLING_SECONDS = 0.1  # decoded before the place that a skip leads to


@dataclass
class Slot:
    """A frame that has arrived, or parts of it. It is ready once it has all its pieces and its header."""

    index: int
    setting: int
    fragments: int
    first_sequence: int
    header: Header | None
    arrived: float = 0.0
    after_pause: bool = False  # It follows a time in which the sender had nothing to send.
    pieces: dict[int, bytes] = field(default_factory=dict)

    @property
    def packet(self) -> bytes:
        return b"".join(self.pieces[number] for number in range(self.fragments))


class IncomingStream:
    """Begins at a datagram with a header, which must then be `put` like the rest. A bad header raises DataError."""

    def __init__(self, first: Arrival, counters: ReceiverCounters) -> None:
        datagram, self._counters = first.datagram, counters
        self.header = parse_header(datagram.header)
        self.shape = shape = self.header.shape
        if reason := why_no_call(shape):
            raise DataError(reason)
        self.decoder = PacketDecoder(datagram.header, shape.subtype.dtype)
        self.ssrc, self.tags = datagram.ssrc, Tags(datagram.channel_mask or None)
        self.frame_seconds = shape.frame_length / shape.samplerate
        self.source, self.sources = first.source, collections.deque([first.source], maxlen=2)  # and the one before
        self.last_heard = self._began = first.now
        young = datagram.age < MAX_AGE and datagram.age * self.frame_seconds <= _YOUNG_SECONDS
        self.first_index = -datagram.age if young else None  # of the sender's first frame, if it is near
        sent_before = min(datagram.age, REPEATS if self.header.mode.adapts else MAX_AGE) if young else 0  # for certain
        self.arrivals = Arrivals(first, self.header, sent_before, counters)
        self.position, self.has_started = -sys.maxsize, False  # the next frame to take; `skip_to` sets the first
        self.latest_index = self.waiting_bytes = 0  # The first is the frame of the datagram that came last.
        self._headers = {datagram.setting: self.header}
        self._slots: dict[int, Slot] = {}
        self._ready: list[int] = []  # a heap
        self._next_sequence: int | None = None  # after that of the last frame taken
        self._end, self.has_ended = sys.maxsize, False  # in samples, once the sender has said where
        counters.samplerate, counters.channels = shape.samplerate, shape.channels
        counters.options = self.header.mode.options

    @property
    def is_exhausted(self) -> bool:
        """Whether all has been taken up to the end."""
        return self.position * self.shape.frame_length >= self._end

    @property
    def earliest(self) -> Slot | None:
        """The first frame that is ready."""
        return self._slots[self._ready[0]] if self._ready else None

    @property
    def next_slot(self) -> Slot | None:
        """The frame at `position`, if it is ready."""
        return self.earliest if self._ready[:1] == [self.position] else None

    def no_datagram_is_missing(self) -> bool:
        """Whether the first frame that is ready was sent right after the last one taken. A gap is then a pause."""
        return self.earliest is not None and self.earliest.first_sequence == self._next_sequence

    def put(self, arrival: Arrival, has_room: bool, has_jumped: bool = False) -> bool:
        """Take a datagram, or return False if it cannot belong here. `has_jumped` is as for `Arrivals.place`."""
        datagram, length = arrival.datagram, self.shape.frame_length
        is_valid = not datagram.header or self._add_header(datagram.setting, datagram.header)
        if not (is_valid and (place := self.arrivals.place(arrival, has_jumped))):
            return False
        index, sequence = place
        if not self.arrivals.count(arrival, index, sequence):
            return True
        if index == self.arrivals.newest_index:
            self.source, self._counters.sender = arrival.source, None if arrival.source is None else str(arrival.source)
        resumes = datagram.marker and index == self.latest_index + 1
        self.last_heard, self.latest_index = max(self.last_heard, arrival.now), index
        if datagram.overhang is not None and not self.has_ended:
            self._end, self.has_ended = (index + 1) * length - datagram.overhang, True
        if index * length >= self._end:
            return True
        self.arrivals.add_time(arrival, index, resumes)
        self._counters.bytes += len(datagram.data)
        if index < self.position:
            self._counters.late_packets += 1
        elif has_room:
            self._store(arrival, index, sequence)
        else:
            self._counters.drop(datagram.fragment == 0)
            self._counters.problems.setdefault("full", "audio was dropped, since more of it came than the buffer holds")
            if not self._ready:  # All that waits is useless, and must not block the call for good.
                self._slots, self.waiting_bytes = {}, 0
        return True

    def take(self, now: float | None = None) -> Samples:
        """The frame at `position`: decoded, rebuilt, concealed, or a pause's noise. `now` counts it as played then."""
        index, length, frame = self.position, self.shape.frame_length, None
        if slot := self.next_slot:
            heapq.heappop(self._ready)
            frame = self._decode(slot)
        self._forget(index)
        self.position += 1
        frame = (self._fill_gap() if frame is None else frame).reshape(length, -1)
        frame = frame[: max(1, self._end - index * length)]
        if now is not None:
            self._counters.add_frame(frame, self.shape.samplerate, now - slot.arrived if slot else None)
        return frame

    def skip_to(self, index: int, settle: bool = True) -> int:
        """Give up the frames before this one, and count those that had arrived. `settle` keeps the decoder in step."""
        skipped = sum(number < index for number in self._slots)
        settling = round(_SETTLING_SECONDS / self.frame_seconds) if settle and self.has_started else 0
        self.position, self.has_started = max(self.position, index - settling), True
        for passed in [number for number in self._slots if number < self.position]:
            self._forget(passed)
        self._ready = sorted(number for number in self._ready if number >= self.position)
        while self.position < index:
            self.take()
        return skipped

    def skip_all(self, settle: bool) -> int:
        """Give up all that has arrived, as `skip_to` does."""
        if self.has_ended:
            return self.skip_to(-(-self._end // self.shape.frame_length), settle=False)
        return self.skip_to(max(self._slots) + 1, settle) if self._slots else 0

    def _add_header(self, setting: int, packed: bytes) -> bool:
        """Note the header of a setting, unless it is bad or describes other audio."""
        if setting in self._headers and self._headers[setting].packed == packed:
            return True
        try:
            header = parse_header(packed)
        except DataError:
            return False
        if header.shape != self.shape:
            return False
        put_last(self._headers, setting, header, _MOST_SETTINGS)
        self.arrivals.has_pauses |= header.mode.adapts
        for slot in self._slots.values():
            if slot.header is None and slot.setting == setting:
                slot.header = header
                self._queue_if_ready(slot)
        return True

    def _store(self, arrival: Arrival, index: int, sequence: int) -> None:
        datagram, header = arrival.datagram, self._headers.get(arrival.datagram.setting)
        new = Slot(index, datagram.setting, datagram.fragments, sequence - datagram.fragment, header)
        slot = self._slots.setdefault(index, new)
        if datagram.fragments != slot.fragments or datagram.fragment in slot.pieces:
            self._counters.ignored_packets += 1
            return
        slot.pieces[datagram.fragment] = datagram.data
        slot.arrived, slot.after_pause = max(arrival.now, self._began), slot.after_pause or datagram.marker
        self.waiting_bytes += len(datagram.data) + _BYTES_A_PIECE
        self._queue_if_ready(slot)

    def _queue_if_ready(self, slot: Slot) -> None:
        if slot.header and len(slot.pieces) == slot.fragments:
            heapq.heappush(self._ready, slot.index)

    def _forget(self, index: int) -> None:
        if slot := self._slots.pop(index, None):
            self.waiting_bytes -= sum(len(piece) + _BYTES_A_PIECE for piece in slot.pieces.values())

    def _decode(self, slot: Slot) -> Samples | None:
        try:
            if slot.header and slot.header.packed != self.header.packed:
                self.decoder = PacketDecoder(slot.header.packed, self.shape.subtype.dtype)
                self.header, self._counters.options = slot.header, slot.header.mode.options
            frame = self.decoder.decode(slot.packet)
        except DataError:
            self._counters.ignored_packets += slot.fragments
            return None
        self._next_sequence = slot.first_sequence + slot.fragments
        return frame

    def _fill_gap(self) -> Samples:
        """The frame before `position`, for which there is no packet."""
        after = self.next_slot
        is_pause = self.no_datagram_is_missing() or (after.after_pause if after else self.decoder.paused)
        if is_pause and self.header.mode.adapts:
            return self.decoder.decode(b"")
        self._counters.concealed_frames += 1
        if after and after.header and after.header.packed == self.header.packed:
            with contextlib.suppress(DataError):  # A bad packet is counted when its own turn comes.
                return self.decoder.decode(None, following=after.packet or None)
        return self.decoder.decode(None)
