"""Running PortAudio streams. Their callbacks never wait, print or touch the disk.

Each queue is bounded. What does not fit is dropped and counted, so the delay cannot grow.
"""

from __future__ import annotations

import atexit
import collections
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from splinecodec import DeviceError
from splinecodec._samples import Samples, Shape, convert

from .._audio import Tags
from .channels import map_channels, mix
from .resample import Resampler
from .sound_devices import DeviceFormat, cannot_open, portaudio

BLOCK_SECONDS = 0.02
_STALL_SECONDS, _WAKE_SECONDS, _CLOSE_SECONDS = 1.2, 4.0, 0.5
_TAIL_SECONDS = 0.04  # for the delay that a device does not report
_abandoned: list[object] = []  # streams that cannot be closed, whose callbacks must outlive them


class DeviceStream:
    """One stream with a callback, watched for signs that its device has gone."""

    def __init__(
        self, source: DeviceFormat | None, sink: DeviceFormat | None, block: int, exchange: Callable[..., None]
    ) -> None:
        sd, formats = portaudio(), [side for side in (source, sink) if side]
        self.name = " and ".join(dict.fromkeys(side.device.name for side in formats))
        self.dropouts = 0
        self._exchange = exchange
        self._calls = self._calls_seen = 0
        self._quiet_seconds, self._last_look = -_WAKE_SECONDS, 0.0
        self._started = self._gone = False
        self._error: Exception | None = None
        indices, channels = [side.device.index for side in formats], [side.channels for side in formats]
        kind, pick = (sd.Stream, slice(2)) if source and sink else (sd.InputStream if source else sd.OutputStream, 0)
        try:
            self._stream = kind(
                formats[0].samplerate, block, indices[pick], channels[pick], "float32", "low", callback=self._callback
            )
        except sd.PortAudioError as error:
            raise cannot_open(self.name, error) from None
        self.latency_seconds = float(np.sum(self._stream.latency))
        self._tail_calls = math.ceil((self.latency_seconds + _TAIL_SECONDS) * formats[0].samplerate / block)
        self._last_call: int | None = None

    def start(self) -> None:
        """Start the callbacks, unless they run already."""
        if not self._started:
            sd = portaudio()
            try:
                self._stream.start()
            except sd.PortAudioError as error:
                raise cannot_open(self.name, error) from None
            self._started, self._last_look = True, time.monotonic()

    def check(self) -> None:
        """Raise if the callback has failed, or no longer runs."""
        if self._error:
            raise self._error
        if not self._started:
            return
        # Time in which this thread did not run either, as after Ctrl-Z, says nothing of the device.
        elapsed, self._last_look = min(time.monotonic() - self._last_look, 0.2), time.monotonic()
        self._quiet_seconds = self._quiet_seconds + elapsed if self._calls == self._calls_seen else 0
        self._calls_seen = self._calls
        if not self._is_active() or self._quiet_seconds > _STALL_SECONDS:
            self._gone = True
            raise DeviceError(f"{self.name} has stopped or was unplugged; connect it again and start anew")

    def has_played_out(self) -> bool:
        """Whether all that it had when first asked has sounded. This goes by the device's clock, which may stumble."""
        if self._last_call is None:
            self._last_call = self._calls + self._tail_calls
        return self._calls > self._last_call

    def close(self) -> None:
        """Let go of the device. Once it has gone, PortAudio may hang in closing, and so at exit."""
        closer = threading.Thread(target=self._close, daemon=True)
        if not self._gone:
            closer.start()
            closer.join(_CLOSE_SECONDS)
        if self._gone or closer.is_alive():
            _abandoned.append(self)
            atexit.unregister(getattr(portaudio(), "_exit_handler", print))

    def _close(self) -> None:
        portaudio()  # prepares this thread
        self._stream.close()

    def _is_active(self) -> bool:
        try:
            return bool(self._stream.active)
        except portaudio().PortAudioError:
            return False

    def _callback(self, *arguments: Any) -> None:
        *buffers, _, _, status = arguments
        self.dropouts += bool(status) and self._calls > 0  # Many devices flag their very first block.
        self._calls += 1
        try:
            self._exchange(*buffers)
        except Exception as error:  # sounddevice would print it; the session's own thread raises it.
            self._error = error
            buffers[-1].fill(0)


class Microphone:
    """Samples from a device, at the rate and channels of `shape`.

    Args:
        block_seconds: for the least delay. Each block of this length then gives all of its samples at once.
    """

    def __init__(self, device: DeviceFormat, shape: Shape, queue_seconds: float, block_seconds: float = 0) -> None:
        self._resampler = Resampler(device.samplerate, shape.samplerate, shape.channels, aligned=not block_seconds)
        block_seconds = block_seconds or BLOCK_SECONDS
        self._nothing = np.empty((0, shape.channels), np.float32)
        self._blocks: queue.Queue[Samples] = queue.Queue(round(queue_seconds / block_seconds))
        self.stream = DeviceStream(device, None, round(device.samplerate * block_seconds), self._take)
        self.stream.latency_seconds += self._resampler.delay / device.samplerate

    def blocks(self, wait_seconds: float = 0) -> Iterator[Samples]:
        """Start the device, and each time give all that it has heard. That is nothing, if none comes in time."""
        self.stream.start()
        while True:
            try:
                heard = [
                    self._blocks.get(timeout=wait_seconds),
                    *(self._blocks.get() for _ in range(self._blocks.qsize())),
                ]
            except queue.Empty:
                yield self._nothing
            else:
                yield self._resampler.process(map_channels(np.concatenate(heard), self._nothing.shape[1]))

    def _take(self, block: Samples) -> None:
        try:
            self._blocks.put_nowait(block.copy())
        except queue.Full:
            self.stream.dropouts += 1


class Speaker:
    """Plays samples of any rate and channels.

    Args:
        tags: where the speaker layout is, or will be once there are samples.
        lead_seconds: how much is queued before it plays, at the start and after running dry.
        paced: the source can wait for room. A microphone cannot, so its excess is dropped.
    """

    def __init__(self, device: DeviceFormat, samplerate: int, tags: Tags, lead_seconds: float, paced: bool) -> None:
        self._format, self._tags, self._paced = device, tags, paced
        self._lead = round(lead_seconds * device.samplerate)
        self._resampler = Resampler(samplerate, device.samplerate, device.channels, aligned=True)
        self._blocks: collections.deque[Samples] = collections.deque()
        self._written = self._played = 0
        self._playing = self._ending = False
        self._silent_blocks = 2  # A device that is still waking loses the first sound it gets.
        self.stream = DeviceStream(None, device, round(device.samplerate * BLOCK_SECONDS), self._give)
        self.stream.latency_seconds += lead_seconds + self._resampler.delay / samplerate

    def has_room(self) -> bool:
        """Whether it is ready for more."""
        return not self._paced or self._written - self._played < self._lead

    def write(self, samples: Samples) -> None:
        mixed = mix(convert(samples, np.float32), min(self._format.wanted_channels, self._format.channels), self._tags)
        block = self._resampler.process(map_channels(mixed, self._format.channels))
        if not self._paced and self._written - self._played > 3 * self._lead:
            self.stream.dropouts += 1
        else:
            self._queue(block)
        if self._written >= self._lead:
            self.stream.start()

    def drained(self) -> bool:
        """Learn that no more will come, and say whether all has been played."""
        if not self._ending:
            self._queue(self._resampler.flush())
            self._ending = True
            self.stream.start()
        return self._played == self._written and self.stream.has_played_out()

    def _queue(self, block: Samples) -> None:
        self._blocks.append(block.clip(-1, 1))
        self._written += len(block)

    def _give(self, out: Samples) -> None:
        if self._silent_blocks:
            self._silent_blocks -= 1
        elif self._ending or self._written - self._played >= self._lead:
            self._playing = True
        filled = 0
        while self._playing and self._blocks and filled < len(out):
            block = self._blocks.popleft()
            count = min(len(block), len(out) - filled)
            out[filled : filled + count] = block[:count]
            filled += count
            if count < len(block):
                self._blocks.appendleft(block[count:])
        out[filled:] = 0
        self._played += filled
        if self._playing and filled < len(out) and not self._ending:
            self._playing = False
            self.stream.dropouts += 1


def direct_loop(
    source: DeviceFormat, sink: DeviceFormat, shape: Shape, code: Callable[[Samples], Samples]
) -> DeviceStream:
    """Microphone to speaker within one callback, one frame a block: the least delay there is.

    The block is the nearest whole number of samples to a frame, and is resampled to exactly one.
    Where that rounds, the codec runs a hair off its nominal rate; the speaker is not affected.
    """
    block = max(1, round(shape.frame_length * source.samplerate / shape.samplerate))
    down, up = (
        Resampler(block, shape.frame_length, shape.channels),
        Resampler(shape.frame_length, block, shape.channels),
    )

    def exchange(heard: Samples, out: Samples) -> None:
        coded = code(down.process(map_channels(heard, shape.channels)))
        out[:] = map_channels(up.process(convert(coded, np.float32)), out.shape[1])

    stream = DeviceStream(source, sink, block, exchange)
    stream.latency_seconds += down.delay / source.samplerate + up.delay / shape.samplerate
    return stream
