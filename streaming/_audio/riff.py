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

from .chunks import Chunk, Syntax, is_printable
from .container import MPEG, Container, Layout, is_placeholder
from .packing import linear_coding
from .source import check_layout
from .tags import STRUCTURE_IDS
from .window import Part

PCM, MS_ADPCM, FLOAT, A_LAW, MU_LAW, IMA_ADPCM, GSM, G721, EXTENSIBLE = 1, 2, 3, 6, 7, 0x11, 0x31, 0x40, 0xFFFE
GUID_END = bytes.fromhex("00001000800000aa00389b71")
AMBISONIC_GUID_END = bytes.fromhex("2107d3118644c8c1ca000000")

_NAMES = rb"LIST|id3 |ID3 |cue |bext|iXML|axml|guan|wamd|smpl|_PMX|DISP|JUNK|PEAK|fact|fmt |data"
_WAVE64_NAMES = rb"(?:fmt |data|fact|levl|junk|bext)\xf3\xac\xd3\x11|list\x2f\x91\xcf\x11"
_LAWS = {A_LAW: "ALAW", MU_LAW: "ULAW"}
_CODING_NAMES = {
    **{MS_ADPCM: "MS ADPCM", IMA_ADPCM: "IMA ADPCM", GSM: "GSM 6.10", 0x50: MPEG, 0x55: MPEG, 0x22: "TrueSpeech"},
    **{0x28F: "G.722", 0x65: "G.722", 0x45: "G.726", 0x64: "G.726", 0xFF: "AAC", 0x2000: "AC-3", 0x161: "WMA"},
}
_GSM_BLOCK_SAMPLES = 320


class Wav(Container):
    """WAV, RIFX, RF64 and BW64."""

    name, suffix = "WAV", ".wav"
    audio_name, structure_names = b"data", STRUCTURE_IDS

    def _syntax(self) -> Syntax:
        return Syntax("big" if self.file.at(self.start, 4) == b"RIFX" else "little", _NAMES)

    def _read_header(self) -> Layout:
        syntax, form = self._syntax(), self.finder.chunk_at(self.start)
        if not form:
            raise self._cut_in_header()
        audio, chunks = self._walk(form.data_start + syntax.name_bytes, b"fmt ")
        self.audio_start, self.declared, form_size = audio.data_start, max(0, audio.size), form.size
        self.size_is_known = not is_placeholder(self.declared) if syntax.size_bytes == 4 else self.declared < 2**62
        if len(ds64 := self._data(chunks.get(b"ds64"))) >= 16 and self.declared in (0, 2**32 - 1):
            form_size, self.declared = struct.unpack_from("<QQ", ds64)
            self.size_is_known = 0 < self.declared < 2**62
        self.finder.form_end = 0 if is_placeholder(form_size) or form_size >= 2**62 else form.data_start + form_size
        self._order = ">" if syntax.byteorder == "big" else "<"
        self._fact_samples = int.from_bytes(self._data(chunks.get(b"fact"), 4), syntax.byteorder)
        self._format = self._data(chunks[b"fmt "], 2**16)
        layout = self._read_format(self._format)
        if not isinstance(layout.coding, str) and self._fact_samples:  # Some writers count the pad bytes as audio.
            size = self._fact_samples * layout.channels * layout.coding.width
            self.declared = size if self.declared == size + syntax.pad(size) else self.declared
        return layout

    def _read_format(self, data: bytes) -> Layout:
        if len(data) < 14:
            raise DataError(f"the {self.name} header is damaged: its fmt chunk is too short; get an intact copy")
        fields = struct.unpack_from(self._order + "HHIIHH", data.ljust(16, b"\0"))
        self._coding, channels, samplerate, bytes_per_second, self._block, bits = fields
        check_layout(samplerate, channels)
        valid_bits = bits
        if self._coding == EXTENSIBLE:
            if len(data) < 28:
                raise DataError(f"the {self.name} header is damaged: its fmt chunk is too short; get an intact copy")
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
            # No sample would fit in such a block, or nothing bears the block out.
            self._warnings.append(
                f"its header contradicts itself, with blocks of {self._block} bytes; it was read as {channels} "
                f"channel(s) of {bits} bits, so check that it sounds right"
            )
            return by_bits
        raise DataError(
            f"the {self.name} header contradicts itself: {channels} channel(s) of {bits} bits do not make blocks of "
            f"{self._block} bytes; export the file again, or cut its header off and pass `raw`"
        )

    def _keep(self, chunk: Chunk, after: bool) -> bool:
        # The numbers within a chunk of RIFX are big-endian too, and other programs stop at an odd name.
        if self._order == ">" or not is_printable(chunk.name):
            return False
        is_padded = self.file.at(chunk.end, 1) == b"\0" and self.finder.likely_start(chunk.end, chunk.size) > chunk.end
        return self._keep_as(chunk.name, chunk, after, is_regular=is_padded or not chunk.size % 2)

    def mended(self) -> list[Part]:
        size, block = self.audio_bytes, max(1, self._block)
        filling = -size % block if self._coding in (MS_ADPCM, IMA_ADPCM) else 0
        size -= size % block if self._coding == GSM else 0  # A part would decode as noise.
        if size >= 2**32 - 2**18:
            raise DataError("compressed WAV audio past 4 GB is not supported; convert it to PCM with ffmpeg")
        data = self._format + bytes(len(self._format) % 2)
        head = struct.pack(
            f"{self._order}4sI8sI{len(data)}s4sI",
            *(b"RIFX" if self._order == ">" else b"RIFF", 20 + len(data) + size + filling),
            *(b"WAVEfmt ", len(self._format), data, b"data", size + filling),
        )
        return [head, range(self.audio_start, self.audio_start + size), filling]

    def true_length(self, decoded: int) -> int:
        channels, block = self.layout.channels, max(1, self._block)
        whole, rest = divmod(self.audio_bytes, block)
        if self._coding == GSM:  # libsndfile takes the pad byte after an odd number of blocks for one more.
            decoded = whole * _GSM_BLOCK_SAMPLES
        elif self._coding == G721:
            decoded = 2 * self.audio_bytes
        elif rest and self._coding == IMA_ADPCM:
            decoded = decoded // (whole + 1) * whole + max(0, rest // (4 * channels) * 8 - 7)
        elif rest and self._coding == MS_ADPCM:
            decoded = decoded // (whole + 1) * whole + (rest >= 7 * channels) * (2 * rest // channels - 12)
        # "fact" tells by how much the last block is padded. A larger gap means that it is wrong.
        if self._fact_samples and 0 < (decoded - self._fact_samples) * self.audio_bytes < decoded * block:
            return self._fact_samples
        return decoded


class Wave64(Wav):
    """Sony's Wave64."""

    name, suffix = "Wave64", ".w64"

    def _syntax(self) -> Syntax:
        return Syntax("little", _WAVE64_NAMES, alignment=8, name_bytes=16, size_bytes=8, size_counts_head=True)

    def _keep(self, chunk: Chunk, after: bool) -> bool:
        return chunk.name == b"bext" and self._keep_as(chunk.name, chunk, after)


def unsupported_samples(bits: int, is_float: bool) -> DataError:
    """The refusal of samples that no sample format holds."""
    return DataError(
        f"its samples are {bits}-bit {'floats' if is_float else 'integers'}, which are not supported; "
        "convert it to 32-bit PCM or 64-bit float with ffmpeg or sox"
    )
