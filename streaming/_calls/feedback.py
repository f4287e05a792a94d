"""What a sender learns from its receiver's reports, and the rate and protection that it chooses by them.

Loss alone does not show that a link is too narrow, since a radio link loses packets at any rate. A queue that fills
does, and so lengthens the round trip. A link without a queue is found by trial: under heavy or lasting loss the rate is
cut once, and the cut stays only if the loss then falls.
"""

import collections
import math
import time
from typing import NamedTuple

from splinecodec._samples import Shape

from .keys import SRTP_TAG_BYTES
from .rtcp import TICKS_PER_SECOND, ReportBlock, SenderInfo
from .rtp import RTP_HEAD, difference

_HISTORY_SECONDS = 20.0  # The shortest round trip within this time is taken for that of an empty queue.
_QUICK_SECONDS, _SLOW_SECONDS = 2.0, 6.0  # Protection follows the greater of the losses over these.
_LEAST_LOST, _LEAST_LOSS = 2, 0.005  # under which a copy costs more than it saves
_QUEUE_SECONDS, _JITTER_FACTOR = 0.05, 4  # A round trip that stays so much over the shortest shows a queue.
_MEASURE_SECONDS = 0.7  # over which the link's throughput is measured
_HEADROOM = 0.88  # the share of that throughput which is used after a cut
_HEAVY_LOSS, _LASTING_LOSS = 0.22, 0.07  # that start a trial: at once, and after _HISTORY_SECONDS
_TRIAL_SECONDS, _RETRY_SECONDS = 2.0, 60.0
_CALM_SECONDS = 3.0  # after a cut, before the rate rises again
_SLOW_RISE, _QUICK_RISE, _NEAR = 0.03, 0.15, 1.1  # a second: up to so many times the last throughput, and above that
_HEADER_BYTES = 20 + 8 + 12 + 2  # of IPv4, UDP, RTP and the payload
_NTP_EPOCH_SECONDS = 2_208_988_800  # from 1900 to 1970
_LONGEST_ROUND_TRIP_SECONDS = 60
_MOST_STEP = 2**15  # datagrams from one report to the next


class Progress(NamedTuple):
    """The counts of datagrams when a report arrived."""

    time: float
    sent: int
    expected: int
    lost: int
    round_trip_seconds: float | None
    jitter_seconds: float


class RateControl:
    """`kbps` and `expected_loss` are what the encoder should use. `overhead_kbps` is what the headers add to it."""

    def __init__(self, overhead_kbps: float) -> None:
        self.limits: tuple[float, float] | None = None  # the least and the most kbit/s, while the packets are adaptive
        self.expected_loss = 0.0
        self.is_too_narrow = False  # even for the least rate
        self._overhead_kbps = overhead_kbps
        self._history: collections.deque[Progress] = collections.deque(maxlen=1024)
        self._wire_kbps = self._throughput_kbps = math.inf  # both with the overhead
        self._settled = self._trial_failed = -math.inf  # Reports before the first tell of the rate before the cut.
        self._trial: tuple[float, float] | None = None  # the rate before it, and the loss under which it succeeds
        self._drops_without_queue = False

    @property
    def kbps(self) -> float:
        """The rate for now."""
        least, most = self.limits or (0, math.inf)
        return min(max(least, round(self._wire_kbps - self._overhead_kbps, 1)), most)

    def update(self, now: Progress) -> None:
        """Take the counts of a new report."""
        elapsed = min(1, now.time - self._history[-1].time) if self._history else 0
        self._history.append(now)
        while self._history[0].time < now.time - _HISTORY_SECONDS:
            self._history.popleft()
        self.expected_loss = round(max(self._loss(_QUICK_SECONDS), self._loss(_SLOW_SECONDS)), 2)
        if self.limits and now.time >= self._settled + _MEASURE_SECONDS:
            self._set_rate(now, elapsed, self.limits[0])

    def _set_rate(self, now: Progress, elapsed: float, least_kbps: float) -> None:
        known_seconds = now.time - max(self._settled, self._history[0].time)  # at the present rate
        loss, wire_kbps = self._loss(min(known_seconds, _TRIAL_SECONDS)), self.kbps + self._overhead_kbps
        if self._has_queue():
            self._trial = None
            if (share := self._share_delivered()) < 0.97:  # Otherwise it is draining, or the route has become longer.
                self.is_too_narrow = self.kbps <= least_kbps and loss > _LASTING_LOSS
                self._cut(now, wire_kbps * share)
        elif known_seconds < _TRIAL_SECONDS:
            return
        elif self._trial:
            (before_kbps, most_loss), self._trial = self._trial, None
            self._drops_without_queue = loss <= most_loss
            if not self._drops_without_queue:
                self._wire_kbps, self._throughput_kbps, self._trial_failed = before_kbps, 0, now.time
        elif self.kbps > least_kbps and self._is_time_for_a_trial(now.time, loss, known_seconds):
            self._cut(now, wire_kbps * (1 - max(loss, self._loss(_MEASURE_SECONDS))))
            if_narrow = max(0, 1 - self._throughput_kbps / (self.kbps + self._overhead_kbps))
            self._trial = wire_kbps, if_narrow + max(0, loss - if_narrow) / 4
        elif now.time - self._settled > _CALM_SECONDS and not (self.is_too_narrow and loss > _HEAVY_LOSS):
            rise = _SLOW_RISE if wire_kbps < _NEAR * self._throughput_kbps else _QUICK_RISE
            risen = max(self._wire_kbps, wire_kbps) * (1 + rise * elapsed)
            self._wire_kbps, self.is_too_narrow = risen if risen < 2 * wire_kbps else math.inf, False

    def _cut(self, now: Progress, throughput_kbps: float) -> None:
        self._throughput_kbps, self._wire_kbps = throughput_kbps, _HEADROOM * throughput_kbps
        self._settled = now.time + (now.round_trip_seconds or 0)

    def _is_time_for_a_trial(self, now: float, loss: float, known_seconds: float) -> bool:
        lasts = known_seconds > 0.9 * _HISTORY_SECONDS and self._loss(_HISTORY_SECONDS) > _LASTING_LOSS
        is_heavy = loss > (_LASTING_LOSS if lasts or self._drops_without_queue else _HEAVY_LOSS)
        return is_heavy and now - self._trial_failed > _RETRY_SECONDS

    def _has_queue(self) -> bool:
        trips = [each.round_trip_seconds for each in self._history if each.round_trip_seconds is not None]
        margin = _QUEUE_SECONDS + _JITTER_FACTOR * self._history[-1].jitter_seconds
        return bool(trips) and min(trips[-2:]) > min(trips) + margin

    def _share_delivered(self) -> float:
        """What has arrived of late, against what was sent in the same time."""
        then, now = self._report_before(_MEASURE_SECONDS), self._history[-1]
        arrived = now.expected - then.expected - (now.lost - then.lost)
        return max(0.1, arrived / (now.sent - then.sent)) if now.sent > then.sent else 1

    def _loss(self, seconds: float) -> float:
        then, now = self._report_before(seconds), self._history[-1]
        lost, expected = now.lost - then.lost, now.expected - then.expected
        return min(1, lost / max(1, expected)) if lost >= max(_LEAST_LOST, _LEAST_LOSS * expected) else 0.0

    def _report_before(self, seconds: float) -> Progress:
        """The report that came nearest to so long before the latest."""
        return min(self._history, key=lambda each: abs(self._history[-1].time - seconds - each.time))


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
