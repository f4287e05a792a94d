"""The headers of AIFF and CAF. All their numbers are big-endian.

AIFF has chunks as WAV has:  "FORM" | size u32 | "AIFF" or "AIFC" | chunks
    "COMM"   channels u16 | samples u32 | bits u16 | samplerate f80 | in AIFC, the coding's four letters
    "SSND"   offset u32 | block size u32 | `offset` bytes | the samples

CAF has chunks with sizes of 64 bits, and no padding:  "caff" | version u16 | flags u16 | chunks
    "desc"   samplerate f64 | the coding's four letters | flags u32 | bytes a packet u32 | samples a packet u32 |
             channels u32 | bits u32
    "data"   edit count u32 | the samples. A size of -1 means "to the end"
"""

from __future__ import annotations

import math
import re
import struct

from splinecodec import DataError
from splinecodec._samples import CODINGS, MAX_SAMPLERATE

from ..library_io import Span
from ..packing import linear_coding
from ..signatures import MP3
from ..source import check_layout
from ..speakers import apple_mask
from ..tags import Dropped, chunk_name
from .chunks import Chunk, ChunkSyntax
from .container import Container, Layout, is_placeholder, unsupported_samples

_IMA, _IMA_BLOCK_BYTES, _IMA_BLOCK_SAMPLES = "IMA ADPCM", 34, 64  # of one channel
_AIFF_NAMES = rb"COMM|SSND|FVER|NAME|AUTH|ANNO|\(c\) |COMT|MARK|INST|APPL|CHAN|PEAK|ID3 |id3 |FLLR|AESD|MIDI"
_CAF_NAMES = rb"(?:desc|data|chan|kuki|pakt|info|free|peak|strg|mark|regn|inst|ovvw|edct|uuid|umid)\0\0\0"
_AIFF_TEXTS = {b"NAME": "title", b"AUTH": "artist", b"ANNO": "comment", b"(c) ": "copyright"}
_CAF_TEXTS = {"comments": "comment", "encoder": "software", "year": "date", "track number": "tracknumber"}
_BIG_INTEGERS, _LITTLE_INTEGERS = (b"", b"NONE", b"twos", b"in24", b"in32"), (b"sowt", b"42ni", b"23ni", b"42n1")
_FIXED_CODINGS = {b"fl32": "FLOAT", b"fl64": "DOUBLE", b"ulaw": "ULAW", b"alaw": "ALAW", b"raw ": "PCM_U8"}
_FIXED_WIDTHS = {b"in24": 3, b"42ni": 3, b"42n1": 3, b"in32": 4, b"23ni": 4}
_CODING_NAMES = {b"ima4": _IMA, b"alac": "ALAC", b"aac ": "AAC", b"opus": "Opus", b".mp3": MP3}
_CAF_FLOAT, _CAF_LITTLE_ENDIAN = 1, 2
_SOX_UNKNOWN = range(0x7EFF0000, 0x7F000100)
_MOST_TEXT = 2**20
_NO_TEXT = re.compile(rb"[\x01-\x08\x0e-\x1f]")


class _Apple(Container):
    """What the two have in common: the speaker layout."""

    def _read_speakers(self, chunk: Chunk | None, channels: int) -> None:
        if chunk and channels > 2:
            mask = apple_mask(self.data_of(chunk, 2**15))
            if mask is None:
                self.warnings.append(
                    Dropped("its speaker layout was dropped, since WAV cannot state it; the channels keep their order")
                )
            elif mask.bit_count() == channels:
                self.tags.channel_mask = mask


class Aiff(_Apple):
    """AIFF and AIFF-C."""

    name, suffix = "AIFF", ".aiff"
    audio_name = b"SSND"
    structure_names = frozenset({b"COMM", b"SSND", b"FVER", b"CHAN", b"PEAK", b"FLLR"})
    syntax = ChunkSyntax("big", _AIFF_NAMES)

    def _read_header(self) -> Layout:
        self.finder.form_end = self.start + 8 + int.from_bytes(self.file.at(self.start + 4, 4), "big")
        self._audio, chunks = self._find_chunks(self.start + 12, b"COMM")
        self._common = chunks[b"COMM"]
        if len(data := self.data_of(self._common)) < 18:
            raise self._damaged_header("its COMM chunk is too short")
        channels, count, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", data)
        samplerate = int(math.ldexp(mantissa, min(exponent - 16383, 40) - 63))
        check_layout(samplerate, channels)
        self._read_speakers(chunks.get(b"CHAN"), channels)
        layout = self._layout(
            samplerate, channels, bits, data[18:22] if self.file.at(self.start + 8, 4) == b"AIFC" else b""
        )
        offset, alignment = struct.unpack(">II", self.file.at(self._audio.data_start, 8).ljust(8, b"\0"))
        self.audio_start = self._audio.data_start + 8 + offset
        if not count and not self._audio.size and self._ends_form(self._audio.end):
            self.audio_start = self._audio.end
        self.declared = max(0, self._audio.end - self.audio_start)
        self.size_is_known = not is_placeholder(self._audio.size) and self._audio.size not in _SOX_UNKNOWN
        if not isinstance(layout.coding, str):  # The chunk may count a pad byte, or be filled up to a whole block.
            filling = self.declared - count * channels * layout.coding.width
            if count and 0 < filling <= max(1, min(alignment, 2**12)):
                self.declared -= filling
            self.is_complete = 0 <= filling <= max(1, alignment) and self._ends_form(self._audio.end)
        return layout

    def _ends_form(self, offset: int) -> bool:
        return self.finder.form_end - offset in (0, 1)

    def _absent_audio(self, needed: Chunk, end: int) -> Chunk | None:
        """A file of no frames need not have a sound chunk."""
        if any(self.data_of(needed)[2:6]) or not self._ends_form(end) or b"SSND" in self.file.at(end, 5):
            return None
        return Chunk(b"SSND", end, end, 0)

    def _layout(self, samplerate: int, channels: int, bits: int, coding: bytes) -> Layout:
        if name := _FIXED_CODINGS.get(coding.lower()):
            return Layout(samplerate, channels, CODINGS[name], big_endian=True)
        if coding not in _BIG_INTEGERS + _LITTLE_INTEGERS:
            return Layout(samplerate, channels, _CODING_NAMES.get(coding, chunk_name(coding)))
        width = _FIXED_WIDTHS.get(coding, (bits + 7) // 8)
        if not (linear := linear_coding(width)):
            raise unsupported_samples(bits, is_float=False)
        if bits % 8 and bits < 8 * width:
            self.tags.valid_bits = bits
        return Layout(samplerate, channels, linear, coding in _BIG_INTEGERS)

    def wav_name(self, chunk: Chunk) -> bytes | None:
        return b"id3 " if chunk.name.lower() == b"id3 " else None

    def texts_in(self, chunk: Chunk) -> dict[str, str]:
        name, data = _AIFF_TEXTS.get(chunk.name), self.data_of(chunk, _MOST_TEXT)
        if chunk.name == b"APPL" and data.startswith(b"m3ga"):  # libsndfile's
            name, data = "software", data[4:]
        if not name or chunk.size > _MOST_TEXT or _NO_TEXT.search(data.partition(b"\0")[0]):
            return {}
        return {name: _text(data)}

    def with_true_sizes(self, audio_bytes: int) -> list[Span]:
        if audio_bytes == self.declared:
            return self._with_fields({}, audio_bytes)
        end = self.audio_start + audio_bytes
        sizes = {self.start + 4: end - self.start - 8, self._audio.start + 4: end - self._audio.data_start}
        if max(sizes.values()) >= 2**32 or self._common.start > self._audio.start:
            raise DataError("this compressed AIFF file's sizes cannot be corrected; convert it to WAV with ffmpeg")
        sizes[self._common.data_start + 2] = 2**31 - 1  # The count of samples is only a limit to libsndfile.
        return self._with_fields({offset: size.to_bytes(4, "big") for offset, size in sizes.items()}, audio_bytes)

    def true_length(self, audio_bytes: int, decoded: int) -> int:
        if self.layout.coding != _IMA:
            return decoded
        return audio_bytes // (_IMA_BLOCK_BYTES * self.layout.channels) * _IMA_BLOCK_SAMPLES


class Caf(_Apple):
    """Apple's Core Audio Format."""

    name, suffix = "CAF", ".caf"
    audio_name = b"data"
    structure_names = frozenset({b"desc", b"data", b"chan", b"kuki", b"pakt", b"free", b"peak"})
    syntax = ChunkSyntax("big", _CAF_NAMES, alignment=1, size_bytes=8)

    def _read_header(self) -> Layout:
        self._audio, chunks = self._find_chunks(self.start + 8, b"desc")
        if len(data := self.data_of(chunks[b"desc"])) < 32:
            raise self._damaged_header("its desc chunk is too short")
        rate, coding, flags, packet, _, channels, bits = struct.unpack_from(">d4s5I", data)
        samplerate = round(rate) if 0 <= rate <= 1000 * MAX_SAMPLERATE else 0
        check_layout(samplerate, channels)
        self.audio_start, self.declared = self._audio.data_start + 4, max(0, self._audio.size - 4)
        self.size_is_known = self.declared < 2**62
        if coding != b"alac":  # whose order is fixed
            self._read_speakers(chunks.get(b"chan"), channels)
        if coding in (b"ulaw", b"alaw"):
            return Layout(samplerate, channels, CODINGS[_FIXED_CODINGS[coding]])
        if coding != b"lpcm":
            return Layout(samplerate, channels, _CODING_NAMES.get(coding, chunk_name(coding)))
        width, is_float = max(packet // channels, (bits + 7) // 8), bool(flags & _CAF_FLOAT)
        if not (linear := linear_coding(width, is_float)):
            raise unsupported_samples(8 * width, is_float)
        if not is_float and 0 < bits < 8 * width:
            self.tags.valid_bits = bits
        return Layout(samplerate, channels, linear, not flags & _CAF_LITTLE_ENDIAN, (bits, width) == (24, 4))

    def texts_in(self, chunk: Chunk) -> dict[str, str]:
        if chunk.name != b"info" or chunk.size > _MOST_TEXT:
            return {}
        words = list(map(_text, self.data_of(chunk, _MOST_TEXT)[4:].split(b"\0")))
        return {_CAF_TEXTS.get(key, key): text for key, text in zip(words[::2], words[1::2], strict=False) if key}

    def with_true_sizes(self, audio_bytes: int) -> list[Span]:
        return self._with_fields({self._audio.start + 4: (audio_bytes + 4).to_bytes(8, "big")}, audio_bytes)


def _text(data: bytes) -> str:
    """Neither these formats nor WAV name the encoding of a text, so its bytes stay as they are."""
    return data.partition(b"\0")[0].decode(errors="surrogateescape")
