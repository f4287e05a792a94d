"""One end of a call, without a socket or a thread: it encrypts, sorts what arrives, and sends the reports."""

import base64
import math
import os
import random
import threading
import time
from collections.abc import Callable, Hashable

from splinecodec._samples import Bytes, as_bytes

from .encryption import Caller, Encryption, Listener, Peer
from .feedback import Feedback
from .reorder_buffer import ReorderBuffer
from .rtcp import TICKS_PER_SECOND, Report, is_rtcp, parse_report
from .rtp import parse_datagram, ssrc_of
from .stats import Warnings

_REPORT_SECONDS = 0.25  # between reports, on average
_IDLE_SECONDS = 0.5  # without audio, after which reports alone keep the call alive
_UNANSWERED_SECONDS = 2.0
GONE_SECONDS = 5.0  # of silence, after which the other end is no longer waited for


class Endpoint:
    """The caller knows where the other end is. The listener answers the sender that its buffer follows.

    Any thread may call it. `buffer` is set if this end receives audio, and `feedback` if it sends any.
    """

    def __init__(self, key: bytes, is_caller: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self.ssrc = int.from_bytes(os.urandom(4))
        self.is_encrypted, self.warnings = bool(key), Warnings()
        self.buffer: ReorderBuffer | None = None
        self.feedback: Feedback | None = None
        self.peer_has_left = False
        self.is_caller, self._clock, self._began = is_caller, clock, clock()
        self._name = base64.b64encode(os.urandom(12))  # A random CNAME tells nothing of the user (RFC 7022).
        self._lock = threading.Lock()
        self._peer: Peer | None = None
        self._peer_heard = self._reported = self._report_due = -math.inf
        self._peers_report: tuple[int, float] | None = None  # its time in ticks, and when it came
        self.encryption = Encryption(self.warnings)
        if key:
            self.encryption = Caller(self.warnings, key, self.ssrc) if is_caller else Listener(self.warnings, key)

    def now(self) -> float:
        """The seconds since it was made."""
        return self._clock() - self._began

    @property
    def has_peer(self) -> bool:
        """Whether the other end has been heard of late, and has not said goodbye."""
        return self.now() - self._peer_heard < GONE_SECONDS and not self.peer_has_left

    @property
    def trouble(self) -> str:
        """Says so if a caller gets no answers, although it has had some or needs them."""
        is_waiting = self.now() - max(0, self._peer_heard) >= _UNANSWERED_SECONDS
        if not (is_waiting and (self.is_encrypted or self._peer)) or "refused" in self.warnings:
            return ""
        if self.encryption.is_ready:
            return "the receiver does not answer; it has gone, or is busy with another sender"
        return "no receiver answers, and no audio is sent until one does; check the address, and any firewall"

    def send(self, datagram: bytes) -> None:
        """Send a datagram of audio. A listener without a caller drops it."""
        with self._lock:
            if self.feedback and (self.is_caller or self.has_peer):
                self.feedback.count(datagram, now := self.now())
                self.encryption.send(datagram, self._peer, now)

    def put(self, datagram: Bytes, source: Hashable = None) -> None:
        """Take any bytes that have arrived. Answers wait for `take_outgoing`, so this never does."""
        with self._lock:
            data = self.encryption.receive(bytes(as_bytes(datagram, "a datagram")), source, now := self.now())
            if data is None:
                return
            if self.buffer:
                self.buffer.put(data, source, arrival=now)
            if not is_rtcp(data):
                self._take_audio(data, source, now)
            elif (report := parse_report(data)) and self._is_peer(Peer(report.ssrc, source), now, may_be_new=True):
                self._take_report(report, now)

    def tick(self) -> None:
        """Do what is due. Call it every few hundredths of a second."""
        with self._lock:
            self.encryption.tick(now := self.now())
            if now >= self._report_due and self._has_news(now):
                self._report(now)

    def hang_up(self) -> None:
        """Send the last report, with a goodbye."""
        with self._lock:
            self.encryption.tick(now := self.now(), is_last=True)
            if self.has_peer:
                self._report(now, says_goodbye=True)

    def take_outgoing(self) -> list[tuple[bytes, Hashable]]:
        """The datagrams that are to go out, each with its destination."""
        with self._lock:
            return [self.encryption.outbox.popleft() for _ in range(len(self.encryption.outbox))]

    def _take_audio(self, data: bytes, source: Hashable, now: float) -> None:
        if self.buffer is None:
            if parse_datagram(data):
                self.warnings.setdefault("one way", "the other end sends audio too; set `duplex` to hear it")
        elif (ssrc := ssrc_of(data)) is not None and self._is_peer(Peer(ssrc, source), now, may_be_new=False):
            followed = self.buffer.present
            if followed and followed.has_ended and not self.is_caller:  # The caller waits for the final figures.
                self._report_due = min(self._report_due, self._reported + 0.01)

    def _is_peer(self, sender: Peer, now: float, may_be_new: bool) -> bool:
        """Whether this is the other end, which it may hereby become. A listener whose line is free takes anyone."""
        stream = self.buffer and self.buffer.present
        if not (self.is_caller or sender == self._peer or (stream and sender == (stream.ssrc, stream.source))):
            is_free = now - self._peer_heard > _UNANSWERED_SECONDS or self.peer_has_left
            has_moved = self._peer and self._peer.ssrc == sender.ssrc and not (stream and not stream.has_ended)
            if not (may_be_new and (is_free or has_moved)):
                return False
        if self._peer is None or self._peer.ssrc != sender.ssrc:
            self._peers_report, self.peer_has_left = None, False
        self._peer, self._peer_heard = sender, now
        self.warnings.pop("refused", None)
        return True

    def _take_report(self, report: Report, now: float) -> None:
        self.peer_has_left |= report.says_goodbye
        if report.sent:
            self._peers_report = report.sent.ntp_time >> 16, now
        for block in report.blocks:
            if self.feedback and block.ssrc == self.ssrc:
                self.feedback.take(report.ssrc, block, now)

    def _has_news(self, now: float) -> bool:
        """Whether a report has any use. None goes into a transport from which nothing has ever come back."""
        if not self.is_caller:
            return self.has_peer and (self._peer_heard > self._reported or self.feedback is not None)
        if self._peer or not self.feedback:
            return bool(self._peer)
        has_begun = self.feedback.packets or self.is_encrypted or self.buffer
        return bool(has_begun) and now - self.feedback.last_sent > _IDLE_SECONDS

    def _report(self, now: float, says_goodbye: bool = False) -> None:
        block, stream = None, self.buffer.present if self.buffer else None
        if stream and self._peer and stream.ssrc == self._peer.ssrc:
            block = stream.arrivals.report_block(stream.ssrc)
        if block and self._peers_report:
            last_report, arrived = self._peers_report
            block = block._replace(last_report=last_report, delay=round((now - arrived) * TICKS_PER_SECOND))
        sent = self.feedback.sender_info(now) if self.feedback and not self.feedback.has_finished else None
        report = Report(self.ssrc, sent, (block,) if block else (), says_goodbye)
        self.encryption.send(report.pack(self._name), self._peer, now)
        self._reported, self._report_due = now, now + _REPORT_SECONDS * random.uniform(0.5, 1.5)  # RFC 3550, 6.2
