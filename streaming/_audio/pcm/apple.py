"""The headers of AIFF and CAF. All their numbers are big-endian.

AIFF has chunks as WAV has:  "FORM" | size u32 | "AIFF" or "AIFC" | chunks
    "COMM"   channels u16 | samples u32 | bits u16 | samplerate f80 | in AIFC, the coding's four letters
    "SSND"   offset u32 | block size u32 | `offset` bytes | the samples

CAF has chunks with sizes of 64 bits, and no padding:  "caff" | version u16 | flags u16 | chunks
    "desc"   samplerate f64 | the coding's four letters | flags u32 | bytes a packet u32 | samples a packet u32 |
             channels u32 | bits u32
    "data"   edit count u32 | the samples. A size of -1 means "to the end"
"""

import math
import re
import struct

from splinecodec._samples import CODINGS, MAX_SAMPLERATE

from ..signatures import MP3
from ..speakers import apple_mask
from ..tags import Dropped, chunk_name
from .chunks import Chunk, ChunkFinder
from .container import Container, is_placeholder

_AIFF_NAMES = rb"COMM|SSND|FVER|NAME|AUTH|ANNO|\(c\) |COMT|MARK|INST|APPL|CHAN|PEAK|ID3 |id3 |FLLR|AESD|MIDI"
_CAF_NAMES = rb"(?:desc|data|chan|kuki|pakt|info|free|peak|strg|mark|regn|inst|ovvw|edct|uuid|umid)\0\0\0"
_AIFF_TEXTS = {b"NAME": "title", b"AUTH": "artist", b"ANNO": "comment", b"(c) ": "copyright"}
_BIG_INTEGERS, _LITTLE_INTEGERS = (b"", b"NONE", b"twos", b"in24", b"in32"), (b"sowt", b"42ni", b"23ni", b"42n1")
_FIXED_WIDTHS = {b"in24": 3, b"42ni": 3, b"42n1": 3, b"in32": 4, b"23ni": 4}
_CODINGS = {b"fl32": "FLOAT", b"fl64": "DOUBLE", b"ulaw": "ULAW", b"alaw": "ALAW", b"raw ": "PCM_U8", b".mp3": MP3}
_IMA_BLOCK_BYTES, _IMA_BLOCK_SAMPLES = 34, 64  # of one channel
_CAF_FLOAT, _CAF_LITTLE_ENDIAN = 1, 2
_SOX_UNKNOWN = range(0x7EFF0000, 0x7F000100)
_MOST_TEXT = 2**20
_NO_TEXT = re.compile(rb"[\x01-\x08\x0e-\x1f]")


class Aiff(Container):
    """AIFF and AIFF-C."""

    name, suffix = "AIFF", ".aiff"
    audio_name, structure_names = b"SSND", frozenset({b"COMM", b"SSND", b"FVER", b"CHAN", b"PEAK", b"FLLR"})

    def _read_header(self) -> None:
        form_end = self.start + 8 + int.from_bytes(self.file.at(self.start + 4, 4), "big")
        self.finder = ChunkFinder(self.file, _AIFF_NAMES, alignment=2, form_end=form_end)
        chunks = self._find_chunks(self.start + 12, b"COMM", 18)
        channels, count, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", data := self.data_of(chunks[b"COMM"]))
        self._set_layout(int(math.ldexp(mantissa, min(exponent - 16383, 40) - 63)), channels)
        _read_speakers(self, chunks.get(b"CHAN"))
        coding = data[18:22] if self.file.at(self.start + 8, 4) == b"AIFC" else b""
        self.coding = _CODINGS.get(coding.lower(), chunk_name(coding))
        self.big_endian = coding not in _LITTLE_INTEGERS
        self._coded_block = (_IMA_BLOCK_BYTES * channels, _IMA_BLOCK_SAMPLES) if coding == b"ima4" else None
        if coding in _BIG_INTEGERS + _LITTLE_INTEGERS:
            self._set_linear(_FIXED_WIDTHS.get(coding, (bits + 7) // 8), valid_bits=bits if bits % 8 else 0)
        audio = chunks.get(b"SSND") or Chunk(b"", end := self.chunks[-1].end, end, 0, end)
        offset, alignment = struct.unpack(">II", self.file.at(audio.data_start, 8).ljust(8, b"\0"))
        is_last = form_end - audio.end in (0, 1)
        self.audio_start = audio.end if is_last and not (count or audio.size) else audio.data_start + 8 + offset
        self.declared = max(0, audio.end - self.audio_start)
        self.size_is_known = not is_placeholder(audio.size) and audio.size not in _SOX_UNKNOWN
        fields = sorted([chunks[b"COMM"].data_start + 2, audio.start + 4])
        self._size_fields = [range(at, at + 4) for at in fields if at < self.audio_start]
        if self.coding in CODINGS:  # The chunk may count a pad byte, or be filled up to a whole block.
            filling = self.declared - count * channels * CODINGS[self.coding].width
            if count and 0 < filling <= max(1, min(alignment, 2**12)):
                self.declared -= filling
            self.is_complete = 0 <= filling <= max(1, alignment) and is_last

    def _ends_empty(self, needed: Chunk, last: Chunk) -> bool:
        is_last = self.finder.form_end - last.end in (0, 1) and b"SSND" not in self.file.at(last.end, 5)
        return is_last and not any(self.data_of(needed)[2:6])

    def wav_name(self, chunk: Chunk) -> bytes | None:
        return b"id3 " if chunk.name.lower() == b"id3 " else None

    def texts_in(self, chunk: Chunk) -> list[tuple[str, str]]:
        name, data = _AIFF_TEXTS.get(chunk.name), self.data_of(chunk, _MOST_TEXT)
        if chunk.name == b"APPL" and data.startswith(b"m3ga"):  # libsndfile's
            name, data = "software", data[4:]
        return [(name, _text(data))] if name and not _NO_TEXT.search(data.partition(b"\0")[0]) else []


class Caf(Container):
    """Apple's Core Audio Format."""

    name, suffix = "CAF", ".caf"
    audio_name, structure_names = b"data", frozenset({b"desc", b"data", b"chan", b"kuki", b"pakt", b"free", b"peak"})

    def _read_header(self) -> None:
        self.finder = ChunkFinder(self.file, _CAF_NAMES, size_bytes=8)
        chunks = self._find_chunks(self.start + 8, b"desc", 32)
        rate, coding, flags, packet, _, channels, bits = struct.unpack_from(">d4s5I", self.data_of(chunks[b"desc"]))
        self._set_layout(round(rate) if 0 <= rate <= 1000 * MAX_SAMPLERATE else 0, channels)
        audio = chunks[b"data"]
        self.audio_start, self.declared = audio.data_start + 4, max(0, audio.size - 4)
        self.size_is_known, self._size_fields = self.declared < 2**62, [range(audio.start + 4, audio.data_start)]
        if coding != b"alac":  # whose order is fixed
            _read_speakers(self, chunks.get(b"chan"))
        self.coding, self.big_endian = _CODINGS.get(coding, chunk_name(coding)), not flags & _CAF_LITTLE_ENDIAN
        if coding == b"lpcm":
            self._set_linear(max(packet // channels, (bits + 7) // 8), bool(flags & _CAF_FLOAT), bits)

    def texts_in(self, chunk: Chunk) -> list[tuple[str, str]]:
        is_info = chunk.name == b"info" and chunk.size <= _MOST_TEXT
        words = list(map(_text, self.data_of(chunk, _MOST_TEXT)[4:].split(b"\0"))) if is_info else []
        return [(name, text) for name, text in zip(words[::2], words[1::2], strict=False) if name]


def _read_speakers(container: Container, chunk: Chunk | None) -> None:
    if chunk and container.channels > 2:
        if (mask := apple_mask(container.data_of(chunk, 2**15))) is None:
            container.warnings.append(
                Dropped("its speaker layout was dropped, since WAV cannot state it; the channels keep their order")
            )
        elif mask.bit_count() == container.channels:
            container.tags.channel_mask = mask


def _text(data: bytes) -> str:
    """Neither these formats nor WAV name the encoding of a text, so its bytes stay as they are."""
    return data.partition(b"\0")[0].decode(errors="surrogateescape")
