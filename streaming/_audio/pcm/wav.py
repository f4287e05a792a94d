"""The headers of WAV and Wave64.

    "RIFF" | size u32 | "WAVE" | chunks ... "fmt " ... "data" | chunks ...
    a chunk:  id, four letters | size u32 | data | a pad byte if the size is odd

"RIFX" has big-endian numbers. "RF64" and "BW64" hold 64-bit sizes in a "ds64" chunk. Wave64 has
ids of 16 bytes, sizes of 64 bits that count the chunk's head, and pads to 8 bytes. "fmt " holds

    coding u16 | channels u16 | samplerate u32 | bytes a second u32 | bytes a block u16 | bits u16

and, if the coding is "extensible": 22 u16 | valid bits u16 | channel mask u32 | the coding's GUID.
"""

from __future__ import annotations

import struct

from splinecodec import DataError
from splinecodec._samples import CODINGS

from ..library_io import Span
from ..packing import linear_coding
from ..signatures import MP3
from ..source import check_layout
from ..tags import STRUCTURE_IDS
from .chunks import Chunk, ChunkSyntax, is_printable
from .container import Container, Layout, is_placeholder, unsupported_samples

PCM, MS_ADPCM, FLOAT, A_LAW, MU_LAW, IMA_ADPCM, GSM, G721, EXTENSIBLE = 1, 2, 3, 6, 7, 0x11, 0x31, 0x40, 0xFFFE
GUID_END = bytes.fromhex("00001000800000aa00389b71")
AMBISONIC_GUID_END = bytes.fromhex("2107d3118644c8c1ca000000")

_NAMES = rb"LIST|id3 |ID3 |cue |bext|iXML|axml|guan|wamd|smpl|_PMX|DISP|JUNK|PEAK|fact|fmt |data"
_WAVE64_NAMES = rb"(?:fmt |data|fact|levl|junk|bext)\xf3\xac\xd3\x11|list\x2f\x91\xcf\x11"
_LAWS = {A_LAW: "ALAW", MU_LAW: "ULAW"}
_CODING_NAMES = {
    **{MS_ADPCM: "MS ADPCM", IMA_ADPCM: "IMA ADPCM", GSM: "GSM 6.10", 0x50: MP3, 0x55: MP3},
    **{0x28F: "G.722", 0x65: "G.722", 0x45: "G.726", 0x64: "G.726", 0xFF: "AAC", 0x2000: "AC-3", 0x161: "WMA"},
}
_GSM_BLOCK_SAMPLES = 320


class Wav(Container):
    """WAV, RF64 and BW64."""

    name, suffix = "WAV", ".wav"
    audio_name, structure_names = b"data", STRUCTURE_IDS
    syntax: ChunkSyntax = ChunkSyntax("little", _NAMES)

    def _read_header(self) -> Layout:
        syntax, form = self.syntax, self.finder.chunk_at(self.start)
        if not form:
            raise self.cut_in_header()
        audio, chunks = self._find_chunks(form.data_start + syntax.name_bytes, b"fmt ")
        self.audio_start, self.declared, form_size = audio.data_start, max(0, audio.size), form.size
        self.size_is_known = not is_placeholder(self.declared) if syntax.size_bytes == 4 else self.declared < 2**62
        if len(ds64 := self.data_of(chunks.get(b"ds64"))) >= 16 and self.declared in (0, 2**32 - 1):
            form_size, self.declared = struct.unpack_from("<QQ", ds64)
            self.size_is_known = 0 < self.declared < 2**62
        self.finder.form_end = 0 if is_placeholder(form_size) or form_size >= 2**62 else form.data_start + form_size
        self._order = ">" if syntax.byteorder == "big" else "<"
        self._fact_samples = int.from_bytes(self.data_of(chunks.get(b"fact"), 4), syntax.byteorder)
        self._format = self.data_of(chunks[b"fmt "], 2**16)
        layout = self._read_format(self._format)
        if not isinstance(layout.coding, str) and self._fact_samples:  # Some writers count the pad bytes as audio.
            size = self._fact_samples * layout.channels * layout.coding.width
            self.declared = size if self.declared == size + syntax.pad(size) else self.declared
        return layout

    def _read_format(self, data: bytes) -> Layout:
        if len(data) < 14:
            raise self._damaged_header("its fmt chunk is too short")
        fields = struct.unpack_from(self._order + "HHIIHH", data.ljust(16, b"\0"))
        self._coding, channels, samplerate, bytes_per_second, self._block, bits = fields
        check_layout(samplerate, channels)
        valid_bits = bits
        if self._coding == EXTENSIBLE:
            if len(data) < 28:
                raise self._damaged_header("its fmt chunk is too short")
            valid_bits, self.tags.channel_mask, coding = struct.unpack_from(self._order + "HII", data, 18)
            # Some writers of RIFX turn only the first half of this number round.
            self._coding = coding if coding < 2**16 else coding >> 16
            self.tags.ambisonic = data[28:40] == AMBISONIC_GUID_END
        if self._coding in _LAWS:
            return Layout(samplerate, channels, CODINGS[_LAWS[self._coding]])
        if self._coding not in (PCM, FLOAT):
            return Layout(samplerate, channels, _CODING_NAMES.get(self._coding, f"number {self._coding:#06x}"))
        width = self._width(channels, samplerate, bytes_per_second, bits)
        if not (linear := linear_coding(width, self._coding == FLOAT, signed_bytes=False)):
            raise unsupported_samples(8 * width, self._coding == FLOAT)
        if self._coding == PCM and 0 < valid_bits < 8 * width:
            self.tags.valid_bits = valid_bits
        return Layout(samplerate, channels, linear, self._order == ">", (self.tags.valid_bits, width) == (24, 4))

    def _width(self, channels: int, samplerate: int, bytes_per_second: int, bits: int) -> int:
        """The bytes of a sample. The header says it three times, and one wrong field is outvoted."""
        by_bits, by_block = (bits + 7) // 8, self._block / channels
        by_rate = bytes_per_second / samplerate / channels
        if by_bits and by_bits in (by_block, by_rate):
            return by_bits
        if by_block in (1, 2, 3, 4, 8) and (not bits or (bits, by_block) == (24, 4)):
            return int(by_block)
        if by_bits and not (by_block == by_rate and by_block in (2, 3, 4, 8) and by_block > by_bits):
            # No sample would fit in such a block, or no other field agrees with it.
            self.warnings.append(
                f"its header contradicts itself, with blocks of {self._block} bytes; it was read as {channels} "
                f"channel(s) of {bits} bits, so check that it sounds right"
            )
            return by_bits
        raise DataError(
            f"the {self.name} header contradicts itself: {channels} channel(s) of {bits} bits do not make blocks of "
            f"{self._block} bytes; export the file again, or cut its header off and pass `raw`"
        )

    def wav_name(self, chunk: Chunk) -> bytes | None:
        # The numbers within a chunk of RIFX are big-endian too, and other programs stop at an odd name.
        return chunk.name if self._order == "<" and is_printable(chunk.name) else None

    def with_true_sizes(self, audio_bytes: int) -> list[Span]:
        if audio_bytes >= 2**32 - 2**18:
            raise DataError("compressed WAV audio past 4 GB is not supported; convert it to PCM with ffmpeg")
        block = max(1, self._block)
        size = audio_bytes - (audio_bytes % block if self._coding == GSM else 0)  # A part would decode as noise.
        filling = -size % block if self._coding in (MS_ADPCM, IMA_ADPCM) else 0
        data = self._format + bytes(len(self._format) % 2)
        head = struct.pack(
            f"{self._order}4sI8sI{len(data)}s4sI",
            *(b"RIFX" if self._order == ">" else b"RIFF", 20 + len(data) + size + filling),
            *(b"WAVEfmt ", len(self._format), data, b"data", size + filling),
        )
        return [head, range(self.audio_start, self.audio_start + size), bytes(filling)]

    def true_length(self, audio_bytes: int, decoded: int) -> int:
        channels, block = self.layout.channels, max(1, self._block)
        whole, rest = divmod(audio_bytes, block)
        if self._coding == GSM:  # libsndfile takes the pad byte after an odd number of blocks for one more.
            decoded = whole * _GSM_BLOCK_SAMPLES
        elif self._coding == G721:
            decoded = 2 * audio_bytes
        elif rest and self._coding == IMA_ADPCM:
            decoded = decoded // (whole + 1) * whole + max(0, rest // (4 * channels) * 8 - 7)
        elif rest and self._coding == MS_ADPCM:
            decoded = decoded // (whole + 1) * whole + (rest >= 7 * channels) * (2 * rest // channels - 12)
        # "fact" tells by how much the last block is padded. A larger gap means that it is wrong.
        if self._fact_samples and 0 < (decoded - self._fact_samples) * audio_bytes < decoded * block:
            return self._fact_samples
        return decoded


class Rifx(Wav):
    """WAV with big-endian numbers."""

    syntax = ChunkSyntax("big", _NAMES)


class Wave64(Wav):
    """Sony's Wave64."""

    name, suffix = "Wave64", ".w64"
    syntax = ChunkSyntax("little", _WAVE64_NAMES, alignment=8, name_bytes=16, size_bytes=8, size_counts_head=True)

    def wav_name(self, chunk: Chunk) -> bytes | None:
        return chunk.name if chunk.name == b"bext" else None
