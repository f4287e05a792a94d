"""Datagrams in at any time, audio out at a steady rate.

A frame's *offset* is the time of playing less the frame's place in the audio, as its transit is the time of arrival
less that place. A frame is in time if its transit is no more than the offset. The offset is kept between a floor,
which nearly all recent transits stay under, and a ceiling a frame above that, by lengthening or shortening the
audio. Between the two nothing is touched, so on a clean link the samples are exactly the decoder's.
"""

import math

import numpy as np

from splinecodec._conceal import Concealer
from splinecodec._errors import whole_number
from splinecodec._samples import MAX_CHANNELS, MAX_SAMPLERATE, Samples, convert

from .arrivals import SILENT_SECONDS
from .incoming_stream import IncomingStream
from .outputs import Converter
from .reorder_buffer import ReorderBuffer
from .stats import ReceiverCounters
from .time_stretch import FADE_SECONDS, LONGEST_JUMP_SECONDS, stretch

_WAIT_SECONDS = 0.1  # for a missing frame, where the audio is not paced
_MAX_DELAY_SECONDS, _SKIP_SECONDS = 1.0, 1.5  # Beyond the second, audio is dropped rather than hurried.
_LOSS_SECONDS = 10.0  # for so long after a loss, a packet that may hold a copy of the frame before is waited for
_STRETCH_SECONDS, _PATIENCE_SECONDS, _WELL_HIDDEN = 0.06, 0.16, 0.8
_SLIGHT_SECONDS, _SLIGHT_FOR_SECONDS = 0.025, 5.0
_SHORTENED_SECONDS, _ROUNDING_SECONDS = LONGEST_JUMP_SECONDS + FADE_SECONDS, 1e-6  # The first is what a cut needs.


class JitterBuffer(ReorderBuffer):
    """Turns a call's datagrams into audio for a speaker. It has no socket, device or thread.

    It puts frames in order, drops duplicates, conceals losses, and keeps its delay as short as the link allows. Its
    clock is the audio that has been read, so `read` must be called steadily, also while nobody is sending; blocks of
    10 ms suit it best. One thread may `put` while another reads.

    Args:
        samplerate, channels: of the audio that `read` gives. A sender's audio is resampled and mixed to them.
        once: follow no other sender after one has ended.
        paced: False for audio that may come faster than it is played, such as synthesised speech. All of it is then
            played, unchanged, however long it has to wait.
    """

    def __init__(self, samplerate: int, channels: int = 1, *, once: bool = False, paced: bool = True) -> None:
        self._samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
        self._channels = whole_number("channels", channels, 1, MAX_CHANNELS)
        self._samples_read = 0
        super().__init__(once, paced, lambda: self._samples_read / self._samplerate)
        self.clear()

    def clear(self) -> None:
        with self._lock:
            super().clear()
            self._playout: Playout | None = None
            self._converter = Converter(self._samplerate, self._channels, aligned=False)
            self._pending = np.zeros((0, self._channels), np.float32)

    def read(self, length: int) -> Samples:
        """The next samples, as float32 of shape (length, channels). It never waits: without a call, they are zeros."""
        length, rate = whole_number("length", length, 0, 2**31), self._samplerate
        with self._lock:
            chunks, have = [self._pending], len(self._pending)
            while have < length:
                chunk = self._next_in_time(have / rate, length / rate) if self._paced else self._next_in_order()
                chunks.append(np.zeros((length - have, self._channels), np.float32) if chunk is None else chunk)
                have += len(chunks[-1])
            samples = np.concatenate(chunks)
            self._pending = samples[length:]
            self._samples_read += length
        return samples[:length]

    def _next_in_time(self, ahead: float, block: float) -> Samples | None:
        if (stream := self._oldest(now := self._clock())) is None:
            return None
        self._playout = playout = self._playout or Playout(stream, self._counters)
        if stream.is_exhausted or (playout.is_idle and (stream.has_ended or stream is not self.present)):
            self._finish()
            self._playout = None
            return self._converter.flush()
        chunk = playout.next(now, ahead, block)
        return None if chunk is None else self._converter.process(stream, chunk)

    def _next_in_order(self) -> Samples | None:
        if taken := self.take(_WAIT_SECONDS):
            return self._converter.process(taken[0], convert(taken[1], np.float32))
        return rest if not self._unfinished and len(rest := self._converter.flush()) else None


class Playout:
    """Decides when each of one sender's frames is played, and gives them in chunks at its own rate and channels."""

    def __init__(self, stream: IncomingStream, counters: ReceiverCounters) -> None:
        self.stream, self._counters = stream, counters
        self._playing = self._has_played = False
        # While nothing is ready, a frame may be lost, or merely late. The sound is then carried on without the
        # decoder, whose state a late packet still needs. `_stand_ins` counts the frames that were played like that.
        self._concealer, self._stand_ins = Concealer(stream.shape), 0
        self._past = np.zeros((0, stream.shape.channels), np.float32)
        self._last_stretch = self._last_under_ceiling = -math.inf

    @property
    def is_idle(self) -> bool:
        """Whether it has nothing to play, and has given up waiting."""
        return not self._playing and self.stream.earliest is None

    def next(self, now: float, ahead: float, block: float) -> Samples | None:
        """The float32 chunk that will play `ahead` seconds from now; None for silence. `block` is the reads' length."""
        stream, plays, rate = self.stream, now + ahead, self.stream.shape.samplerate
        if self._playing and not stream.earliest:
            self._playing = max(self._stand_ins * stream.frame_seconds, now - stream.last_heard) < SILENT_SECONDS
        if self.is_idle:
            return None
        floor, start, ceiling, too_far = self._bounds(now, block)
        if not self._playing and (first := stream.earliest):
            if (wait := start - (plays - first.index * stream.frame_seconds)) > _ROUNDING_SECONDS:
                return np.zeros((math.ceil(wait * rate), stream.shape.channels), np.float32) if wait < block else None
            self._counters.dropouts += self._has_played and not first.after_pause
            self._playing, self._has_played, self._stand_ins = True, True, 0
            stream.skip_to(first.index)
            self._skip_to(plays - ceiling)  # if that frame has waited so long as to delay all the rest
        if self._stand_ins and (stream.earliest or stream.has_ended):
            self._settle()
        if not self._stand_ins and plays - stream.position * stream.frame_seconds > too_far:
            self._skip_to(plays - ceiling)
        offset = plays - (stream.position + self._stand_ins) * stream.frame_seconds
        if stream.is_exhausted:
            return None
        if not (stream.earliest or stream.has_ended or stream.decoder.paused):
            self._stand_ins += 1
            return self._remember(convert(self._concealer.stand_in(), np.float32))
        chunk = self._frame(plays + block / 2)  # It came, on average, half a block before the clock said.
        if offset < floor - _ROUNDING_SECONDS:
            chunk = self._stretch(chunk, now, LONGEST_JUMP_SECONDS, _STRETCH_SECONDS / 2)
        elif self._should_shorten(now, offset - ceiling):
            while len(chunk) < _SHORTENED_SECONDS * rate and stream.next_slot and not stream.is_exhausted:
                chunk = np.concatenate((chunk, self._frame(plays + len(chunk) / rate)))
            chunk = self._stretch(chunk, now, floor - offset, _PATIENCE_SECONDS)
        return self._remember(chunk)

    def _bounds(self, now: float, block: float) -> tuple[float, float, float, float]:
        """The offset's floor, the value to start at, its ceiling, and the value above which audio is dropped."""
        arrivals, frame = self.stream.arrivals, self.stream.frame_seconds
        least, usual, high = arrivals.transits()
        step = max(frame, block)  # Times of arrival are known only to a block.
        margin = min(max(0, high - least - step) / 4, step)
        copy = frame if self.stream.header.mode.adapts and now - arrivals.last_loss < _LOSS_SECONDS else 0
        room = min(step / 2, step - block)  # for when the clocks drift, so that no packet has to be late first
        floor = min(max(high + margin + copy, usual + room), least + _MAX_DELAY_SECONDS)
        ceiling = max(floor + step, least + max(2 * step - block, step + block))
        return floor, max(floor, least + step), ceiling, max(ceiling, least + _SKIP_SECONDS)

    def _should_shorten(self, now: float, excess: float) -> bool:
        """A slight excess, as when a sound device stumbles once, is not worth a cut unless it lasts."""
        if excess <= _ROUNDING_SECONDS:
            self._last_under_ceiling = now
            return False
        is_unsettled = now - self._last_stretch < _SLIGHT_FOR_SECONDS
        return excess > _SLIGHT_SECONDS or is_unsettled or now - self._last_under_ceiling > _SLIGHT_FOR_SECONDS

    def _skip_to(self, audio_seconds: float) -> None:
        frame_seconds = self.stream.frame_seconds
        dropped = self.stream.skip_to(math.ceil((audio_seconds - _ROUNDING_SECONDS) / frame_seconds))
        self._counters.drop(dropped, is_burst=dropped * frame_seconds > _SKIP_SECONDS)

    def _settle(self) -> None:
        """Packets have come again. What was played meanwhile stands for the frames that are missing before them."""
        stream, first = self.stream, self.stream.earliest
        missing = min(self._stand_ins, first.index - stream.position) if first else self._stand_ins
        if stream.decoder.paused:
            stream.skip_to(stream.position + missing, settle=False)
        else:
            self._counters.dropouts += missing < self._stand_ins and not (first and first.after_pause)
            for _ in range(missing):
                if not stream.is_exhausted:
                    self._counters.add_frame(stream.take(), stream.shape.samplerate)
        self._stand_ins = 0

    def _frame(self, plays: float) -> Samples:
        stream = self.stream
        if stream.earliest or stream.has_ended:
            frame = stream.take(plays)
        else:  # More of a pause's noise, which leaves the position where it is.
            frame, self._stand_ins = stream.decoder.decode(b"").reshape(-1, stream.shape.channels), self._stand_ins + 1
            self._counters.add_frame(frame, stream.shape.samplerate)
        return convert(self._concealer.heard(frame), np.float32)

    def _stretch(self, chunk: Samples, now: float, most_seconds: float, patience_seconds: float) -> Samples:
        """Cut where it is well hidden, and not too often; but when no such place comes, cut all the same."""
        if stretched := stretch(self._past, chunk, self.stream.shape.samplerate, most_seconds):
            (changed, hidden), waited = stretched, now - self._last_stretch
            least_wait = min(_STRETCH_SECONDS, patience_seconds) if hidden > _WELL_HIDDEN else patience_seconds
            if hidden == 1 or waited >= least_wait:
                self._last_stretch = now
                return changed
        return chunk

    def _remember(self, chunk: Samples) -> Samples:
        kept = round(LONGEST_JUMP_SECONDS * self.stream.shape.samplerate)
        self._past = np.concatenate((self._past, chunk))[-kept:]
        return chunk
