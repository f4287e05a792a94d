"""Judges what FFmpeg makes of a file, since it passes over damage, and stops early, without a word.

There are four checks: the packets that failed, jumps in the timestamps, the decoded length against the stated one,
and bytes that were never read. Damage is a warning for a lossy file, and an error for a lossless one.
"""

from typing import Any

import av

from splinecodec import DataError

from ..outer_tags import unused_bytes
from ..source import truncation
from ..virtual_io import FileView
from .corrections import BARE_FRAMES
from .pauses import Pauses

# Kinds of formats, under FFmpeg's names: nothing follows the last packet; next to nothing stands between two;
# and FFmpeg may only guess the length.
_UNINDEXED = BARE_FRAMES | {"ogg", "flac", "voc"}
_DENSE = {"ogg", "matroska", "flv"}
_UNSIZED = BARE_FRAMES | {"mpeg", "mpegts", "ilbc", "voc", "qcp", "wav", "g722", "g729", "asf", "avi", "caf"}

_TIMESTAMPS_WAVER_BY, _LEAST_LATE_SECONDS = 0.008, 0.1
_MOST_PADDING_SECONDS, _MOST_PADDING_SAMPLES = 0.05, 4608  # by which a coding may fall short of its stated length
_FRAMING_BYTES, _HEADER_BYTES, _INDEX_BYTES = 32, 512, 2**13  # the most for a packet, a track and an empty index


class Checks:
    """Is shown every packet of a file, and then judges one track. Times are in seconds, and offsets are the view's."""

    def __init__(self, view: FileView, name: str | None, stream: Any, pauses: Pauses) -> None:
        self._view, self._stream, self._container, self._pauses = view, stream, stream.container, pauses
        self._format, self._name = stream.container.format.name.split(",")[0], name or stream.container.format.long_name
        self._is_lossless = stream.codec_context.codec.lossless and stream.codec_context.name != "dca"  # DTS is both.
        self._bit_rate, self._starts_at, self._others_end = stream.codec_context.bit_rate or 0, pauses.seconds, 0.0
        self.failed: list[float] = []  # the times of the packets that did not decode
        self._last_failed: list[Any] = []  # those packets that no sound one followed, which may be a cut
        self.last_sound: Any = b""  # the last packet that decoded
        self._last_at = 0.0  # the time at which it came
        self.first_place = self._place = -1  # of the first packet and of the last, if the demuxer tells
        self._end = self._sound_end = self._framing = self._skipped = self._longest = self._packets = 0

    def add(self, packet: Any, sound_bytes: int) -> None:
        """Take the next packet of any track, of which so many bytes decode."""
        if packet.pos not in (None, self._place):  # Several packets may have the place of their page or block.
            if self.first_place < 0:
                self.first_place = self._end = packet.pos
            self._skipped += max(0, packet.pos - self._end - self._framing - 2 * _FRAMING_BYTES)
            self._place, self._framing = packet.pos, 0
            self._end = max(self._end, packet.pos) if self._format == "ogg" else packet.pos
        if sound_bytes:
            self._sound_end = max(self._sound_end, self._end + sound_bytes)
        self._end, self._framing = self._end + packet.size, self._framing + 2 + packet.size // 128
        self._packets, self._longest = self._packets + 1, max(self._longest, packet.size)
        if packet.stream_index != self._stream.index:
            self._others_end = max(self._others_end, ((packet.pts or 0) + (packet.duration or 0)) * packet.time_base)
            return
        if sound_bytes:
            self.last_sound, self._last_failed, self._last_at = packet, [], self._pauses.seconds
        if sound_bytes < packet.size:
            self.failed.append(self._pauses.seconds)
            self._last_failed.append(packet)

    def warnings(self) -> list[str]:
        """What is wrong with the file, once all of it is decoded. It may be refused instead."""
        seconds, (stated, shortfall) = self._pauses.seconds, self._stated_length()
        unread, is_cut = self._unread_bytes(has_length=bool(stated), is_short=shortfall > 0)
        # A last packet that fails may be a cut, unless the demuxer hands out only whole ones. No cut leaves three.
        is_damaged = self._is_lossless and self._last_failed and self._format in _DENSE | {"wv", "flac"}
        if len(self.failed) > len(self._last_failed):
            fault = f"damaged at {self.failed[0]:.2f} s: {len(self.failed)} packet(s) are missing or do not decode"
        elif self._has_skipped_time(shortfall):
            fault = "damaged: time is missing where some of its bytes cannot be read"
        elif is_damaged or (is_cut and (unread > 2 * self._longest + _HEADER_BYTES or len(self._last_failed) > 2)):
            fault = f"truncated or damaged: it ends at {seconds:.2f} s, and the rest does not decode"
        elif is_cut:
            return [truncation(seconds, stated if shortfall else None)]
        else:
            return [f"the bytes after its end at {seconds:.2f} s are no audio, and were left out"] if unread > 0 else []
        if self._is_lossless:
            raise DataError(f"the {self._name} file is {fault}; get an intact copy, or save what is left with ffmpeg")
        return [f"the {self._name} file is {fault}; all else was read"]

    def _has_skipped_time(self, shortfall: float) -> bool:
        """A jump in the timestamps, a late start or a shortfall is damage if skipped bytes could have held the time."""
        missing = self._pauses.delay + shortfall + (late := self._late_start())
        if self._format not in _DENSE or missing < _TIMESTAMPS_WAVER_BY:
            return False
        front = self._view.at(0, min(self.first_place, 2**24) if late > _LEAST_LATE_SECONDS else 0)
        skipped = self._skipped + max(0, len(front) - front.count(0) - self._header_bytes())
        share = missing / (missing + self._pauses.seconds - self._starts_at)
        return bool(skipped > share * (self._end - self.first_place) / 8)

    def _late_start(self) -> float:
        """When the audio starts. Of Vorbis FFmpeg may not know, but the last timestamp shows it."""
        if self._format == "ogg" and self.last_sound and self.last_sound.pts:
            return max(0, float(self.last_sound.pts * self._stream.time_base) - (self._last_at - self._starts_at))
        return max(0, float((self._stream.start_time or 0) * self._stream.time_base))

    def _stated_length(self) -> tuple[float | None, float]:
        """The seconds that the file states, if it does, and by how many the audio falls short of them."""
        stream, codec = self._stream, self._stream.codec_context
        stated = float((stream.duration or 0) * stream.time_base) or (self._container.duration or 0) / av.time_base
        excess = (self.first_place + stated * self._bit_rate / 8) / self._view.size - 1
        if not stated or abs(excess) < 0.001 or (self._format in _UNSIZED and excess < 0.01):
            return None, 0  # FFmpeg's guess just fits the file's size.
        seconds = self._pauses.seconds - self._starts_at + self._late_start()
        if not stream.duration:  # Then it is the time at which the longest track ends.
            seconds = max(seconds, self._others_end)
        padding = codec.delay + (0 if self._is_lossless and not self._others_end else _MOST_PADDING_SAMPLES)
        return stated, max(0, stated - seconds - max(_MOST_PADDING_SECONDS, padding / codec.sample_rate))

    def _unread_bytes(self, has_length: bool, is_short: bool) -> tuple[int, bool]:
        """How many more bytes follow the last sound packet than an index may take, and whether the file is cut."""
        view, end = self._view, self._sound_end if self._place >= 0 else self._view.size
        if self._format in _DENSE:  # Only the place of its page is known, so its last bytes are looked for.
            last = bytes(self.last_sound)[-_FRAMING_BYTES:]
            end += max(0, view.at(end - len(last), _HEADER_BYTES + self._longest // 128).rfind(last))
        unread = unused_bytes(view.file, view.file_offset(end), view.file_offset(view.size))
        is_cut = is_short or any(packet.is_corrupt for packet in self._last_failed)
        if self._format in _UNINDEXED:  # What is left of a packet starts as the others do.
            starts_alike = unread > 0 and view.at(self.first_place, 2).startswith(view.at(end, 2))
            return unread - _FRAMING_BYTES, is_cut or starts_alike
        if self._format not in _DENSE or (has_length and not is_short):
            unread -= _INDEX_BYTES + _FRAMING_BYTES * self._packets + self._header_bytes()
        unread -= _FRAMING_BYTES
        return unread, is_cut or bool(self._last_failed) or (unread > 0 and not has_length)

    def _header_bytes(self) -> int:
        """About the most that headers, tags and pictures take."""
        streams, header = self._container.streams, self._stream.codec_context.extradata or b""
        texts = sum(len(text) for each in (self._container, *streams) for text in each.metadata.values())
        files = sum(len(each.data) for each in streams.attachments) + self._longest * len(streams.video) * 4 // 3
        return len(streams) * (_HEADER_BYTES + len(header)) + texts + files
