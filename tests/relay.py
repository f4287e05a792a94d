"""A link that loses, delays, reorders and duplicates datagrams: in simulated time, or between real sockets."""

import contextlib
import heapq
import itertools
import random
import socket
import struct
import threading
import time

import numpy as np
from scipy.signal import correlate

import splinecodec
from splinecodec import streaming
from splinecodec._format import parse_header
from splinecodec._modes import least_kbps
from splinecodec.streaming._calls.endpoint import Endpoint
from splinecodec.streaming._calls.feedback import Feedback
from splinecodec.streaming._calls.reorder_buffer import ReorderBuffer

# A script that runs `receive`, which prints its JSON, and then `send`. It takes the command and send's options.
BOTH_ENDS = """import re, subprocess, sys
command, *options = sys.argv[1:]
with subprocess.Popen([command, "receive", "0", "--once", "--json"], stderr=subprocess.PIPE, text=True) as receiver:
    address = re.search(r"listening on ([0-9.:]+)", receiver.stderr.readline())[1]
    if subprocess.run([command, "send", address, *options], stdout=subprocess.DEVNULL).returncode:
        receiver.kill()"""


def is_audio(datagram):
    return datagram[1] & 127 == 96


class Link:
    """Says when the copies of a datagram arrive.

    Args:
        loss: a share, or a function that gives it for a time.
        extra: a function that gives more delay for a datagram that is sent at a time.
        kbps: a function that gives the link's capacity at a time, UDP's and IP's headers included.
        queue: the seconds that a datagram may wait for that capacity before it is dropped.
    """

    def __init__(self, loss=0.0, jitter=0.0, duplicates=0.0, extra=lambda seconds: 0.0, seed=1, kbps=None, queue=0.3):
        self._loss = loss if callable(loss) else lambda seconds: loss
        self._jitter, self._duplicates, self._extra, self._kbps, self._queue = jitter, duplicates, extra, kbps, queue
        # Audio has chances of its own, so that the reports between it do not change its fate.
        self._chances = {True: random.Random(seed).random, False: random.Random(-seed - 0.5).random}
        self._busy_until = 0.0
        self.lost = []  # the numbers of the datagrams of audio
        self.duplicated = self.count = 0  # of those too

    def arrivals(self, sent, datagram):
        chance, counts = self._chances[is_audio(datagram)], is_audio(datagram)
        self.count += counts
        if chance() < self._loss(sent) or self._busy_until > sent + self._queue:
            self.lost += [self.count - 1] * counts
            return []
        left = sent
        if self._kbps:
            self._busy_until = left = max(sent, self._busy_until) + 8 * (len(datagram) + 28) / self._kbps(sent) / 1000
        copies = 1 + (chance() < self._duplicates)
        self.duplicated += (copies - 1) * counts
        return [left + self._extra(sent) + self._jitter * chance() for _ in range(copies)]

    def carry(self, timed):
        """(time, datagram) as they arrive, for (time, datagram) as they are sent."""
        arrived = ((when, data) for sent, data in timed for when in self.arrivals(sent, data))
        return sorted(arrived, key=lambda pair: pair[0])


class Call:
    """Audio as a sender would send it from `start` on, on a clock that is `speed` times the true one."""

    def __init__(self, samples, samplerate, start=0.0, speed=1.0, adapt=None, counters=None, **options):
        encoder = splinecodec.PacketEncoder(samplerate, 1 if samples.ndim == 1 else samples.shape[1], **options)
        if adapt:
            encoder.adapt(**adapt)
        self.header, self.length, self._dtype = encoder.header, len(samples), samples.dtype
        self.packets = encoder.feed(samples) + encoder.flush()
        packetizer, frame = streaming.Packetizer(self.header), encoder.frame_length
        if counters:
            packetizer._sequence, packetizer._first_timestamp = counters
        groups = [
            packetizer.pack(packet, min(frame, len(samples) - n * frame)) for n, packet in enumerate(self.packets)
        ]
        groups += [[datagram] for datagram in packetizer.finish()]
        self.sent = [(start + n * frame / samplerate / speed, data) for n, group in enumerate(groups) for data in group]

    def offline(self, lost=()):
        """What the packet codec alone makes of it."""
        decoder = splinecodec.PacketDecoder(self.header, self._dtype)
        packets = [None if n in lost else packet for n, packet in enumerate(self.packets)]
        frames = [
            decoder.decode(packet, following=after) for packet, after in zip(packets, [*packets[1:], None], strict=True)
        ]
        return np.concatenate(frames)[: self.length]


def play(arrivals, samplerate=16000, seconds=None, block_seconds=0.01, channels=1):
    """What a speaker gets, at int16's scale, and the figures after each tenth of a second."""
    buffer, waiting, blocks, figures = streaming.JitterBuffer(samplerate, channels), arrivals[::-1], [], []
    for n in range(round((seconds or arrivals[-1][0] + 0.6) / block_seconds)):
        while waiting and waiting[-1][0] <= n * block_seconds:
            when, *datagram_and_source = waiting.pop()
            buffer.put(*datagram_and_source, arrival=when)
        blocks.append(buffer.read(round(block_seconds * samplerate)))
        if (n + 1) * block_seconds >= (len(figures) + 1) / 10 - 1e-9:
            figures.append(buffer.stats())
    return np.concatenate(blocks).squeeze() * 32768, figures


def save(arrivals):
    """What a file gets, and the final figures."""
    now, frames = 0.0, []
    buffer = ReorderBuffer(clock=lambda: now)

    def take(final):
        while taken := buffer.take(0 if final else 1.0):
            frames.append(taken[1])

    for now, *datagram_and_source in arrivals:  # noqa: B007, the clock reads it
        buffer.put(*datagram_and_source)
        take(final=False)
    take(final=True)
    return np.concatenate(frames).squeeze() if frames else np.zeros(0), buffer.stats()


class Simulation:
    """A whole call in simulated time: both ends' keys, reports and buffers, with a link each way.

    `heard` has the frames that a file would get or, with `speaker`, a speaker's blocks. `wire` has (time, is_answer,
    datagram) as they were sent, and `settings` (time, kbps, expected loss) for each frame of adaptive packets.
    """

    STEP = 0.005

    def __init__(self, link=None, back=None, key=None, speaker=False, alter=lambda datagram: datagram):
        self.now, self._steps, self._speaker, self._alter = 0.0, 0, speaker, alter
        self._links, self._under_way, self._order = {False: link or Link(), True: back or Link()}, [], itertools.count()
        self.heard, self.wire, self.settings = [], [], []
        self.caller = self._frames = None
        random.seed(1)  # for the times of the reports
        self.listen(key)

    def listen(self, key):
        """Start the receiver anew. Setting `listener` to None ends it."""
        self.listener = Endpoint(key or b"", is_caller=False, clock=lambda: self.now)
        self.buffer = streaming.JitterBuffer(16000) if self._speaker else ReorderBuffer(clock=lambda: self.now)
        self.listener.buffer = self.buffer

    def call(self, samples, key=None, sequence=None, expected_loss=None, **options):
        """Start the sender anew, with samples at 16 kHz."""
        self.caller = caller = Endpoint(key or b"", is_caller=True, clock=lambda: self.now)
        encoder = splinecodec.PacketEncoder(16000, **options)
        packetizer = streaming.Packetizer(encoder.header, ssrc=caller.ssrc, encrypted=key is not None)
        packetizer._sequence = packetizer._sequence if sequence is None else sequence
        shape = parse_header(encoder.header).shape
        caller.feedback = Feedback(shape, key is not None, 0)
        control = caller.feedback.control
        if options.get("adaptive"):
            least = least_kbps(shape, options.get("tune") == "listening")
            control.limits = least, options["kbps"]

        def frames():
            for frame in samples.reshape(-1, 320):
                if control.limits:
                    loss = control.expected_loss if expected_loss is None else expected_loss
                    encoder.adapt(kbps=control.kbps, expected_loss=loss)
                    self.settings.append((self.now, control.kbps, loss))
                yield packetizer.pack(encoder.encode(frame))
            caller.feedback.has_finished = True
            yield from ([datagram] for datagram in packetizer.finish())

        self._frames = frames()
        return self

    def run(self, seconds):
        for _ in range(round(seconds / self.STEP)):
            if self.caller and self._steps % 4 == 0:
                for datagram in next(self._frames, []):
                    self.caller.send(datagram)
            self._exchange()
            if self._speaker:
                self.heard.append(self.buffer.read(80) * 32768)
            while not self._speaker and (taken := self.buffer.take(1.0)):
                self.heard.append(taken[1])
            self._steps += 1
            self.now = self._steps * self.STEP
        return self

    @property
    def samples(self):
        return np.concatenate(self.heard).ravel() if self.heard else np.zeros(0)

    def _exchange(self):
        for is_answer, end in enumerate([self.caller, self.listener]):
            if end:
                end.tick()
            for datagram, _ in end.take_outgoing() if end else []:
                self.wire.append((self.now, is_answer, datagram))
                carried = datagram if is_answer else self._alter(datagram)
                for when in self._links[is_answer].arrivals(self.now, datagram):
                    heapq.heappush(self._under_way, (when, next(self._order), is_answer, carried))
        while self._under_way and self._under_way[0][0] <= self.now:
            *_, is_answer, datagram = heapq.heappop(self._under_way)
            if end := self.caller if is_answer else self.listener:
                end.put(datagram, "there" if is_answer else "here")


def write_capture(path, wire):
    """Write (time, is_answer, datagram) as a pcap file of a call to port 5004."""
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**16, 101)]  # raw IP
    for when, is_answer, data in wire:
        ip = struct.pack("!BBH4xBB2x8B", 0x45, 0, 28 + len(data), 64, 17, *[127, 0, 0, 1] * 2)
        packet = ip + struct.pack("!HHHH", *((5004, 40000) if is_answer else (40000, 5004)), 8 + len(data), 0) + data
        records.append(struct.pack("<IIII", *divmod(round(when * 1e6), 10**6), len(packet), len(packet)) + packet)
    path.write_bytes(b"".join(records))


def delay_ms(x, heard, seconds):
    """How much later than in `x` its audio at `seconds` is heard. Both are at 16 kHz."""
    start = int(16000 * seconds)
    part, searched = x[start : start + 1600].astype(float), heard[start : start + 12000].astype(float)
    energies = correlate(searched**2, np.ones(len(part)), "valid")
    return np.argmax(correlate(searched, part, "valid") / np.sqrt(energies + 1)) / 16


@contextlib.contextmanager
def reserved_port():
    """A UDP port on which nothing listens, and which nobody else will take.

    It lies below those that systems hand out. Tests that run side by side keep off it by the TCP port of its number.
    """
    for port in range(24000, 25000):
        with socket.socket() as claim:
            try:
                claim.bind(("127.0.0.1", port))
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            yield port
            return


@contextlib.contextmanager
def relay(port, link=None, back=None, alter=lambda datagram: datagram, seen=None):
    """A port on the loopback address, whose datagrams go through `link` to `port`, and the answers through `back`.

    `alter` may change each datagram on its way there. `seen` collects (time, is_answer, datagram) as they are sent.
    """
    stopping, links = threading.Event(), {False: link or Link(), True: back or Link()}

    def run():
        due, start, is_last_round, caller = [], time.monotonic(), False, None
        while due or not is_last_round:
            is_last_round = stopping.wait(0.002)
            with contextlib.suppress(BlockingIOError, ConnectionError):
                while True:
                    datagram, source = ours.recvfrom(2**16)
                    now, is_answer = time.monotonic() - start, source[1] == port
                    caller = caller if is_answer else source
                    if seen is not None:
                        seen.append((now, is_answer, datagram))
                    carried = (datagram, caller) if is_answer else (alter(datagram), ("127.0.0.1", port))
                    for when in links[is_answer].arrivals(now, datagram):
                        heapq.heappush(due, (when, next(order), *carried))
            while due and due[0][0] <= time.monotonic() - start:
                ours.sendto(*heapq.heappop(due)[2:])

    order = itertools.count()
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        ours.setblocking(False)
        (thread := threading.Thread(target=run)).start()
        try:
            yield ours.getsockname()[1]
        finally:
            stopping.set()
            thread.join()
