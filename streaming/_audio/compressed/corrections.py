"""Decodes single packets, and makes up for what FFmpeg gets wrong or overlooks in particular formats."""

import struct
from typing import Any

import av

from ..signatures import mp3_frame_size
from ..virtual_io import FileView

BARE_FRAMES = {"mp3", "aac", "loas", "ac3", "eac3", "dts", "amr", "gsm"}  # FFmpeg's names for mere runs of frames
_OGG_HEAD_BYTES = 26  # with the page's number and its checksum
_OPUS_RATES = (8000, 12000, 16000, 24000)


class PacketDecoder:
    """FFmpeg's decoder for one track."""

    def __init__(self, view: FileView, format_name: str, codec: Any) -> None:
        self._view, self._format, self._codec = view, format_name, codec
        if not codec.name.startswith(("mp1", "mp2", "mp3")):  # Many encoders wrote their optional checksum wrongly.
            codec.options = {"err_detect": "crccheck+explode"}
        self._first: Any = None
        self._last: Any = None
        self._is_repeated, self._flac_numbers, self._resampler = False, set[int](), None
        # FFmpeg gives 48 kHz, whatever rate the header names, and resamples no more than 64 channels.
        if (format_name, codec.name) == ("ogg", "opus") and codec.channels <= 64:
            recorded = int.from_bytes(codec.extradata[12:16], "little")
            if rate := next((rate for rate in _OPUS_RATES if rate >= recorded), None):
                self._resampler = av.AudioResampler(rate=rate, options={"filter_size": "64", "cutoff": "1"}, threads=1)

    def decode(self, packet: Any) -> tuple[list[Any], int]:
        """A packet's frames, and how many of its bytes are sound. A parser adds what follows a frame to its packet."""
        last, self._last, self._first = self._last or packet, packet, self._first or packet
        if self._format == "ogg" and packet.pos not in (None, last.pos):  # Some recorders write a page twice.
            self._is_repeated = len({self._view.at(each.pos or 0, _OGG_HEAD_BYTES) for each in (last, packet)}) == 1
        if self._format in ("ogg", "mov") and packet.has_sidedata("skip_samples"):
            self._correct_trimming(packet)
        if self._is_repeated:
            return [], packet.size
        is_blank = self._format in BARE_FRAMES and not any(memoryview(packet))  # Zeros would pass for AMR.
        if is_blank or (frames := self._frames(packet)) is None:
            # Frames of AC-3 differ by two bytes at most.
            retried = self._format in ("ac3", "eac3") and self._frames(av.Packet(bytes(packet)[: last.size + 2]))
            return (retried, last.size - 2) if retried else ([], 0)
        if (self._format, self._codec.name, packet.pos) == ("ogg", "vorbis", self._first.pos):
            for frame in frames:  # PyAV 19 puts the first page at time 0, however late it is.
                frame.pts = None
        if self._format == "mp3":  # A frame decodes even if it is cut, or has zeros before it.
            size = mp3_frame_size(bytes(packet)[:3])
            return frames, size if size <= packet.size else 0
        is_sound = not packet.is_corrupt
        if self._codec.name == "flac" and frames:  # Only its number shows that the frame before it is missing.
            is_sound = (number := _flac_frame_number(packet)) in self._flac_numbers or not self._flac_numbers
            self._flac_numbers = {number + len(frames), number + len(frames) * frames[0].samples, 0}
        return frames, packet.size if is_sound else 0

    def flush(self) -> list[Any]:
        """The frames that were held back."""
        return (self._frames(None) or []) + (self._resampler.resample(None) if self._resampler else [])

    def _frames(self, packet: Any) -> list[Any] | None:
        try:
            frames: list[Any] = self._codec.decode(packet)
            return [new for old in frames for new in self._resampler.resample(old)] if self._resampler else frames
        except av.FFmpegError:
            return None

    def _correct_trimming(self, packet: Any) -> None:
        """FFmpeg trims audio off Vorbis on one page, Opus whose end is understated, and MP4 whose length is rounded."""
        at_start, at_end = struct.unpack_from("<II", data := packet.get_sidedata("skip_samples"))
        if self._codec.name == "vorbis" and packet.pos == self._first.pos:
            at_end = max(0, at_end - self._first.duration)
        elif self._format == "mov" or (self._codec.name == "opus" and not at_start and at_end >= self._first.duration):
            at_end = 0
        data.update(struct.pack("<IIxx", at_start, at_end))
        packet.set_sidedata(data)


def _flac_frame_number(packet: Any) -> int:
    head = bytes(memoryview(packet)[4:11])
    ones = 8 - (head[0] ^ 0xFF).bit_length()  # It is coded as UTF-8 is.
    number = head[0] & 0x7F >> ones
    for byte in head[1:ones]:
        number = number << 6 | byte & 0x3F
    return number
