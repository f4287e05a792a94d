"""A link that loses, delays, reorders and duplicates datagrams: in simulated time, or between real sockets."""

import contextlib
import heapq
import random
import socket
import threading
import time

import numpy as np
from scipy.signal import correlate

import splinecodec
from splinecodec import streaming
from splinecodec.streaming._calls.file_buffer import FileBuffer

# A script that runs `receive`, which prints its JSON, and then `send`. It takes the command and send's options.
BOTH_ENDS = """import re, subprocess, sys
command, *options = sys.argv[1:]
with subprocess.Popen([command, "receive", "0", "--once", "--json"], stderr=subprocess.PIPE, text=True) as receiver:
    address = re.search(r"listening on ([0-9.:]+)", receiver.stderr.readline())[1]
    if subprocess.run([command, "send", address, *options], stdout=subprocess.DEVNULL).returncode:
        receiver.kill()"""


class Link:
    """Says when the copies of a datagram arrive. `extra(seconds)` gives more delay for one sent at that time."""

    def __init__(self, loss=0.0, jitter=0.0, duplicates=0.0, extra=lambda seconds: 0.0, seed=1):
        self._loss, self._jitter, self._duplicates, self._extra = loss, jitter, duplicates, extra
        self._random = random.Random(seed)
        self.lost = []  # the datagrams' numbers
        self.duplicated = self.count = 0

    def arrivals(self, sent):
        chance, self.count = self._random.random, self.count + 1
        if chance() < self._loss:
            self.lost.append(self.count - 1)
            return []
        copies = 1 + (chance() < self._duplicates)
        self.duplicated += copies - 1
        return [sent + self._extra(sent) + self._jitter * chance() for _ in range(copies)]

    def carry(self, timed):
        """(time, datagram) as they arrive, for (time, datagram) as they are sent."""
        return sorted(((when, data) for sent, data in timed for when in self.arrivals(sent)), key=lambda pair: pair[0])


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
    buffer = FileBuffer(1.0, clock=lambda: now)

    def take(final):
        while taken := buffer.take(final):
            frames.append(taken[1])

    for now, *datagram_and_source in arrivals:  # noqa: B007, the clock reads it
        buffer.put(*datagram_and_source)
        take(final=False)
    take(final=True)
    return np.concatenate(frames).squeeze() if frames else np.zeros(0), buffer.stats()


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
def relay(port, link):
    """A port on the loopback address, whose datagrams go through `link` to `port`."""
    stopping = threading.Event()

    def run():
        due, start, is_last_round = [], time.monotonic(), False
        while due or not is_last_round:
            is_last_round = stopping.wait(0.002)
            with contextlib.suppress(BlockingIOError, ConnectionError):
                while True:
                    datagram = ours.recv(2**16)
                    for when in link.arrivals(time.monotonic() - start):
                        heapq.heappush(due, (when, datagram))
            while due and due[0][0] <= time.monotonic() - start:
                ours.sendto(heapq.heappop(due)[1], ("127.0.0.1", port))

    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        ours.setblocking(False)
        (thread := threading.Thread(target=run)).start()
        try:
            yield ours.getsockname()[1]
        finally:
            stopping.set()
            thread.join()
