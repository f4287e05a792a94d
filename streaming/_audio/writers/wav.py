"""Writes WAV, in the layout that pcm/wav.py describes; past 4 GB, RF64."""

import io
import struct
from typing import BinaryIO

from splinecodec._samples import Samples, Shape

from ..pcm.wav import AMBISONIC_GUID_END, EXTENSIBLE, FLOAT, GUID_END, PCM
from ..tags import MAX_TAG_BYTES, TagChunk, Tags, chunk_name, dropped_names, pack_chunk

MAX_RIFF_BYTES = 2**32 - 2
_UNKNOWN = 2**32 - 1  # sox, ffmpeg and soundfile all read this size as "to the end"
_DS64_BYTES = 36


class WavSink:
    """Writes WAV. It reads `tags` as late as it can, since they arrive with the audio.

    Args:
        length: the samples per channel to come, if known.
        rf64: write RF64 however short the audio is.
    """

    def __init__(self, file: BinaryIO, shape: Shape, tags: Tags, length: int | None, rf64: bool = False) -> None:
        self._file, self._shape, self._tags, self._rf64 = file, shape, tags, rf64
        self._block = shape.channels * shape.subtype.width
        self.warnings: list[str] = []
        self._start = file.tell() if file.seekable() else None
        may_be_large = rf64 or length is None or length * self._block + 2 * MAX_TAG_BYTES > MAX_RIFF_BYTES
        self._room_for_ds64 = may_be_large and self._start is not None
        # On a pipe sox stops at 4 GB unless it is told the true size, which takes RF64.
        too_long = length is not None and length * self._block > MAX_RIFF_BYTES
        self._promised_bytes = (length or 0) * self._block if too_long and self._start is None else None
        self._leading: list[TagChunk] | None = None  # the chunks before the audio, once they are written
        self._format = b""
        self._audio_bytes = 0

    def write(self, samples: Samples) -> None:
        self._begin()
        data = self._shape.subtype.to_buffer(samples)
        self._file.write(data)
        self._audio_bytes += len(data)

    def finish(self) -> None:
        self._begin()
        if self._start is None:
            reason = "on a pipe nothing can follow the audio; decode to a file to keep it"
            self.warnings += dropped_names((chunk_name(name) for name, _ in self._tags.after), reason)
            if self._audio_bytes > MAX_RIFF_BYTES and self._promised_bytes is None:
                self.warnings.append("this WAV passed 4 GB, where some readers stop; give sox --ignore-length")
            return
        self._file.write(bytes(self._audio_bytes % 2))
        self._file.writelines(pack_chunk(*chunk) for chunk in self._tags.after)
        end = self._file.tell()
        self._file.seek(self._start)
        self._file.write(self._header(end - self._start - 8, self._audio_bytes))
        self._file.seek(end)

    def complete_header(self, length: int) -> bytes:
        """All before the audio of a file that ends with this many samples per channel."""
        self._begin()
        size = length * self._block
        return self._header(len(self._header(None, 0)) - 8 + size, size)

    def _begin(self) -> None:
        if self._leading is None:
            self._format = self._format_chunk()
            self._leading = list(self._tags.before)
            header = self._header(None, 0)
            if (size := self._promised_bytes) is not None:
                header = self._header(len(header) + _DS64_BYTES - 8 + size, size)
            self._file.write(header)

    def _format_chunk(self) -> bytes:
        shape, mask = self._shape, self._tags.channel_mask
        coding, bits = PCM if shape.subtype.integer_bits else FLOAT, 8 * shape.subtype.width
        bytes_per_second = min(shape.samplerate * self._block, _UNKNOWN)
        valid_bits = min(self._tags.valid_bits or bits, bits) if coding == PCM else bits
        layout = struct.pack("<HIIH", shape.channels, shape.samplerate, bytes_per_second, self._block)
        # The plain header can say "12 bits in 2 bytes", but not that a whole byte is unused.
        if mask is None and bits - valid_bits < 8 and not self._tags.ambisonic:
            return struct.pack("<H", coding) + layout + struct.pack("<H", valid_bits) + bytes(2 * (coding == FLOAT))
        more = struct.pack("<HHHII", bits, 22, valid_bits, mask or 0, coding)
        guid_end = AMBISONIC_GUID_END if self._tags.ambisonic else GUID_END
        return struct.pack("<H", EXTENSIBLE) + layout + more + guid_end

    def _header(self, riff_size: int | None, audio_bytes: int) -> bytes:
        """All before the audio. In a file, it has the same length with the sizes as without them."""
        length = audio_bytes // self._block
        large = riff_size is not None and (self._rf64 or riff_size > MAX_RIFF_BYTES)
        sizes = (_UNKNOWN,) * 3 if riff_size is None or large else (riff_size, audio_bytes, length)
        header = struct.pack("<4sI4s", b"RF64" if large else b"RIFF", sizes[0], b"WAVE")
        if large:
            header += pack_chunk(b"ds64", struct.pack("<QQQI", riff_size, audio_bytes, length, 0))
        elif self._room_for_ds64:
            header += pack_chunk(b"JUNK", bytes(_DS64_BYTES - 8))
        header += pack_chunk(b"fmt ", self._format)
        if not self._shape.subtype.integer_bits and self._start is not None:
            header += pack_chunk(b"fact", struct.pack("<I", sizes[2]))
        for name, data in self._leading or ():  # In RF64, libsndfile stumbles over a chunk of odd size.
            header += pack_chunk(name, data + bytes(large and len(data) % 2))
        return header + struct.pack("<4sI", b"data", sizes[1])


def wav_header(shape: Shape, tags: Tags, length: int) -> bytes:
    """The header of a WAV file that ends with this many samples per channel."""
    return WavSink(io.BytesIO(), shape, tags, length).complete_header(length)
