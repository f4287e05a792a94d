"""Running PortAudio streams. Their callbacks never wait, print or touch the disk.

Each queue is bounded. What does not fit is dropped and counted, so the delay cannot grow.
"""

import atexit
import contextlib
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
from .sound_devices import Device, DeviceFormat, cannot_open, choose_format, portaudio

BLOCK_SECONDS = 0.02
FILE_LEAD_SECONDS = 0.2  # queued ahead of a speaker: enough for a slow disk, and keys still feel prompt
DISK_QUEUE_SECONDS = 5.0  # behind a microphone whose audio is saved
_STALL_SECONDS, _WAKE_SECONDS, _CLOSE_SECONDS = 1.2, 4.0, 0.5
_WAKE_CALLS = 2  # A speaker that is still waking loses the first sound it gets, so these blocks are silent.
_TAIL_SECONDS = 0.04  # for the delay that a device does not report
_unclosed: list[object] = []  # streams that cannot be closed, whose callbacks must outlive them


class DeviceStream:
    """One stream with a callback, watched for signs that its device has gone."""

    def __init__(
        self, source: DeviceFormat | None, sink: DeviceFormat | None, block: int, process: Callable[..., None]
    ) -> None:
        sd, formats = portaudio(), [side for side in (source, sink) if side]
        self.name = " and ".join(dict.fromkeys(side.device.name for side in formats))
        self.dropouts = self.calls = self._calls_seen = 0
        self._process = process
        self._quiet_seconds, self._last_check = -_WAKE_SECONDS, time.monotonic()
        self._started = False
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
            sd, self._started = portaudio(), True
            try:
                self._stream.start()
            except sd.PortAudioError as error:
                raise cannot_open(self.name, error) from None

    def fault(self) -> Exception | None:
        """What is wrong, if the callback has failed or no longer runs."""
        if self._error or not self._started:
            return self._error
        # Time in which this thread did not run either, as after Ctrl-Z, says nothing of the device.
        elapsed, self._last_check = min(time.monotonic() - self._last_check, 0.2), time.monotonic()
        self._quiet_seconds = self._quiet_seconds + elapsed if self.calls == self._calls_seen else 0
        self._calls_seen = self.calls
        with contextlib.suppress(portaudio().PortAudioError):
            if self._quiet_seconds <= _STALL_SECONDS and self._stream.active:
                return None
        self._error = DeviceError(f"{self.name} has stopped or was unplugged; connect it again and start anew")
        return self._error

    def has_played_out(self) -> bool:
        """Whether all that it had when first asked has sounded. This goes by the device's clock, which may stumble."""
        if self._last_call is None:
            self._last_call = self.calls + self._tail_calls
        return self.calls > self._last_call

    def close(self) -> None:
        """Let go of the device. Once it has gone, PortAudio may hang in closing, and so at exit."""
        closer, is_gone = threading.Thread(target=self._close, daemon=True), isinstance(self._error, DeviceError)
        if not is_gone:
            closer.start()
            closer.join(_CLOSE_SECONDS)
        if is_gone or closer.is_alive():
            _unclosed.append(self)
            atexit.unregister(getattr(portaudio(), "_exit_handler", print))

    def _close(self) -> None:
        portaudio()  # prepares this thread
        self._stream.close()

    def _callback(self, *arguments: Any) -> None:
        *buffers, _, _, status = arguments
        self.dropouts += bool(status) and self.calls > 0  # Many devices flag their very first block.
        self.calls += 1
        try:
            self._process(*buffers)
        except Exception as error:  # sounddevice would print it; the session's own thread raises it.
            self._error = error
            buffers[-1].fill(0)


class Microphone:
    """Samples at the rate and channels of `shape`. With `block_seconds`, no sample of such a block is held back."""

    def __init__(self, source: Device, shape: Shape, queue_seconds: float, block_seconds: float = 0) -> None:
        device = choose_format(source, "input", shape.samplerate, shape.channels)
        self._resampler = Resampler(device.samplerate, shape.samplerate, shape.channels, aligned=not block_seconds)
        block_seconds = block_seconds or BLOCK_SECONDS
        self._nothing, self._channels = np.empty((0, device.channels), np.float32), shape.channels
        self._blocks: queue.Queue[Samples] = queue.Queue(round(queue_seconds / block_seconds))
        self.stream = DeviceStream(device, None, round(device.samplerate * block_seconds), self._on_input)
        self.stream.latency_seconds += self._resampler.delay / device.samplerate

    def blocks(self) -> Iterator[Samples]:
        """Start the device, and each time give all that it has heard. That is nothing, if none comes soon."""
        self.stream.start()
        while True:
            heard = [self._nothing]
            with contextlib.suppress(queue.Empty):
                heard += [self._blocks.get(timeout=2 * BLOCK_SECONDS) for _ in range(max(1, self._blocks.qsize()))]
            yield self._resampler.process(map_channels(np.concatenate(heard), self._channels))

    def _on_input(self, block: Samples) -> None:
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
        self._resampler = Resampler(samplerate, device.samplerate, device.channels, aligned=True)
        self._queued, self._lead_bytes = bytearray(), 4 * device.channels * round(lead_seconds * device.samplerate)
        self._playing = self._ending = False
        self.stream = DeviceStream(None, device, round(device.samplerate * BLOCK_SECONDS), self._on_output)
        self.stream.latency_seconds += lead_seconds + self._resampler.delay / samplerate

    def has_room(self) -> bool:
        """Whether it is ready for more."""
        return not self._paced or len(self._queued) < self._lead_bytes

    def write(self, samples: Samples) -> None:
        mixed = mix(convert(samples, np.float32), self._format.used_channels, self._tags)
        block = self._resampler.process(map_channels(mixed, self._format.channels))
        if not self._paced and len(self._queued) > 3 * self._lead_bytes:
            self.stream.dropouts += 1
        else:
            self._queued.extend(block.clip(-1, 1).tobytes())
        if len(self._queued) >= self._lead_bytes:
            self.stream.start()

    def drain(self) -> bool:
        """Learn that no more will come, and say whether all has been played."""
        if not self._ending:
            self._queued.extend(self._resampler.flush().clip(-1, 1).tobytes())
            self._ending = True
            self.stream.start()
        return not self._queued and self.stream.has_played_out()

    def _on_output(self, out: Samples) -> None:
        if self.stream.calls > _WAKE_CALLS and (self._ending or len(self._queued) >= self._lead_bytes):
            self._playing = True
        data = self._queued[: out.nbytes if self._playing else 0]
        del self._queued[: len(data)]
        out[:] = np.frombuffer(data.ljust(out.nbytes, b"\0"), np.float32).reshape(out.shape)
        if self._playing and len(data) < out.nbytes and not self._ending:
            self._playing = False
            self.stream.dropouts += 1


def duplex_stream(
    source: DeviceFormat, sink: DeviceFormat, shape: Shape, code: Callable[[Samples], Samples]
) -> DeviceStream:
    """Microphone to speaker within one callback, one frame a block: the least delay there is.

    The block is the nearest whole number of samples to a frame, and is resampled to exactly one.
    Where that rounds, the codec runs a hair off its nominal rate; the speaker is not affected.
    """
    block = max(1, round(shape.frame_length * source.samplerate / shape.samplerate))
    down = Resampler(block, shape.frame_length, shape.channels)
    up = Resampler(shape.frame_length, block, shape.channels)

    def process(heard: Samples, out: Samples) -> None:
        coded = code(down.process(map_channels(heard, shape.channels)))
        out[:] = map_channels(up.process(convert(coded, np.float32)), out.shape[1])

    stream = DeviceStream(source, sink, block, process)
    stream.latency_seconds += down.delay / source.samplerate + up.delay / shape.samplerate
    return stream
