"""What a sender learns from its receiver's reports."""

import time

from splinecodec._samples import Shape

from .keys import SRTP_TAG_BYTES
from .rate_control import Progress, RateControl
from .rtcp import TICKS_PER_SECOND, ReportBlock, SenderInfo
from .rtp import RTP_HEAD, difference

_HEADER_BYTES = 20 + 8 + 12 + 2  # of IPv4, UDP, RTP and the payload
_NTP_EPOCH_SECONDS = 2_208_988_800  # from 1900 to 1970
_LONGEST_ROUND_TRIP_SECONDS = 60
_MOST_STEP = 2**15  # datagrams from one report to the next


class Feedback:
    """Counts what is sent, and takes the report blocks about it. It has no clock or lock."""

    def __init__(self, shape: Shape, encrypted: bool, now: float) -> None:
        overhead_bits = 8 * (_HEADER_BYTES + SRTP_TAG_BYTES * encrypted)
        self.control = RateControl(overhead_bits * shape.samplerate / shape.frame_length / 1000)
        self.last_sent, self.has_finished = now, False
        self.loss: float | None = None  # the share of the datagrams that the receiver has missed
        self.round_trip_seconds: float | None = None
        self._samplerate, self._ntp_offset = shape.samplerate, time.time() + _NTP_EPOCH_SECONDS - now
        self.packets = self.lost = self._payload_bytes = self._sequence = self._timestamp = self._expected = 0
        self._latest: tuple[int, ReportBlock] | None = None  # with its reporter's SSRC

    @property
    def is_up_to_date(self) -> bool:
        """Whether the latest report covers all that was sent."""
        return self._latest is not None and self._latest[1].highest_sequence % 2**16 == self._sequence

    def count(self, datagram: bytes, now: float) -> None:
        """Note an RTP datagram that goes out."""
        _, _, self._sequence, self._timestamp, _ = RTP_HEAD.unpack_from(datagram)
        self.packets += 1
        self._payload_bytes += len(datagram) - RTP_HEAD.size
        self.last_sent = now

    def sender_info(self, now: float) -> SenderInfo:
        """For a sender report that goes out now."""
        idle_samples = round((now - self.last_sent) * self._samplerate)
        ntp_time = round((now + self._ntp_offset) * 2**32)
        return SenderInfo(ntp_time, self._timestamp + idle_samples, self.packets, self._payload_bytes)

    def take(self, reporter: int, block: ReportBlock, now: float) -> None:
        """Take a block about this sender. A receiver that has restarted counts from zero, and its losses are added."""
        expected = lost = max(0, block.lost)
        if self._latest and self._latest[0] == reporter:
            step = difference(block.highest_sequence, self._latest[1].highest_sequence, 32)
            if -_MOST_STEP < step < 0:
                return  # A later report has overtaken it.
            if 0 <= step < _MOST_STEP:  # Otherwise the receiver has taken this sender up anew, after another.
                expected, lost = step, block.lost - self._latest[1].lost
        self._latest, self._expected, self.lost = (reporter, block), self._expected + expected, max(0, self.lost + lost)
        self.loss = min(1, self.lost / max(1, self._expected))
        ticks = difference(self.sender_info(now).ntp_time >> 16, block.last_report + block.delay, 32)
        if block.last_report and abs(ticks) < _LONGEST_ROUND_TRIP_SECONDS * TICKS_PER_SECOND:
            self.round_trip_seconds = max(0, ticks) / TICKS_PER_SECOND
        jitter = block.jitter / self._samplerate
        self.control.update(Progress(now, self.packets, self._expected, self.lost, self.round_trip_seconds, jitter))
