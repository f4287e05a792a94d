"""The headers of WAV and Wave64.

    "RIFF" | size u32 | "WAVE" | chunks ... "fmt " ... "data" | chunks ...
    a chunk:  id, four letters | size u32 | data | a pad byte if the size is odd

"RIFX" has big-endian numbers. "RF64" and "BW64" hold 64-bit sizes in a "ds64" chunk. Wave64 has
ids of 16 bytes, sizes of 64 bits that count the chunk's head, and pads to 8 bytes. "fmt " holds

    coding u16 | channels u16 | samplerate u32 | bytes a second u32 | bytes a block u16 | bits u16

and, if the coding is "extensible": 22 u16 | valid bits u16 | channel mask u32 | the coding's GUID.
"""

import struct

from splinecodec import DataError

from ..signatures import MP3
from ..tags import STRUCTURE_IDS
from ..virtual_io import Span
from .chunks import PRINTABLE_NAME, Chunk, ChunkFinder
from .container import UNKNOWN_SIZE, Container, is_placeholder

PCM, MS_ADPCM, FLOAT, A_LAW, MU_LAW, IMA_ADPCM, GSM, G721, EXTENSIBLE = 1, 2, 3, 6, 7, 0x11, 0x31, 0x40, 0xFFFE
GUID_END = bytes.fromhex("00001000800000aa00389b71")
AMBISONIC_GUID_END = bytes.fromhex("2107d3118644c8c1ca000000")

_NAMES = rb"LIST|id3 |ID3 |cue |bext|iXML|axml|guan|wamd|smpl|_PMX|DISP|JUNK|PEAK|fact|fmt |data"
_WAVE64_NAMES = rb"(?:fmt |data|fact|levl|junk|bext)\xf3\xac\xd3\x11|list\x2f\x91\xcf\x11"
_CODINGS = {A_LAW: "ALAW", MU_LAW: "ULAW", MS_ADPCM: "MS ADPCM", IMA_ADPCM: "IMA ADPCM", 0x50: MP3, 0x55: MP3}
_CODED_BLOCKS = {GSM: (65, 320), G721: (1, 2)}


class Wav(Container):
    """WAV, RIFX, RF64 and BW64."""

    name, suffix = "WAV", ".wav"
    audio_name, structure_names = b"data", STRUCTURE_IDS

    def _chunk_finder(self) -> ChunkFinder:
        return ChunkFinder(self.file, _NAMES, "big" if self.file.at(self.start, 4) == b"RIFX" else "little", 2)

    def _read_header(self) -> None:
        self.finder = finder = self._chunk_finder()
        if not (form := finder.chunk_at(self.start)):
            raise self.header_error()
        chunks = self._find_chunks(form.data_start + finder.name_bytes, b"fmt ", 14)
        self.audio_start, self.declared, form_size = chunks[b"data"].data_start, chunks[b"data"].size, form.size
        self.size_is_known = not is_placeholder(self.declared)
        if len(ds64 := self.data_of(chunks.get(b"ds64"))) >= 16 and self.declared in (0, UNKNOWN_SIZE):
            form_size, self.declared = struct.unpack_from("<QQ", ds64)
            self.size_is_known = 0 < self.declared < 2**62
        finder.form_end = 0 if is_placeholder(form_size) else form.data_start + form_size
        self.big_endian, self._format = finder.byteorder == "big", self.data_of(chunks[b"fmt "], 2**16)
        self._fact_samples = int.from_bytes(self.data_of(chunks.get(b"fact"), 4), finder.byteorder)
        self._read_format(self._format.ljust(16, b"\0"), ">" if self.big_endian else "<")
        size = self._fact_samples * self._block  # Some writers count the pad bytes as audio.
        if size and self._tag in (PCM, FLOAT, A_LAW, MU_LAW) and self.declared == size + -size % finder.alignment:
            self.declared = size

    def _read_format(self, data: bytes, order: str) -> None:
        self._tag, channels, samplerate, per_second, self._block, bits = struct.unpack_from(order + "HHIIHH", data)
        self._set_layout(samplerate, channels)
        valid_bits = bits
        if self._tag == EXTENSIBLE:
            if len(data) < 28:
                raise self.header_error("is damaged: its fmt chunk is too short")
            valid_bits, self.tags.channel_mask, tag = struct.unpack_from(order + "HII", data, 18)
            self._tag = tag if tag < 2**16 else tag >> 16  # Some writers of RIFX turn only its first half round.
            self.tags.ambisonic = data[28:40] == AMBISONIC_GUID_END
        self.coding = _CODINGS.get(self._tag, f"number {self._tag:#06x}")
        self._coded_block = _CODED_BLOCKS.get(self._tag)
        if self._tag in (PCM, FLOAT):
            self._set_linear(self._width(per_second, bits), self._tag == FLOAT, valid_bits, "PCM_U8")

    def _width(self, bytes_per_second: int, bits: int) -> int:
        """The bytes of a sample. The header says it three times, and one wrong field is outvoted."""
        by_bits, by_block = (bits + 7) // 8, self._block / self.channels
        by_rate = bytes_per_second / self.samplerate / self.channels
        if by_bits and by_bits in (by_block, by_rate):
            return by_bits
        if by_block in (1, 2, 3, 4, 8) and (not bits or (bits, by_block) == (24, 4)):
            return int(by_block)
        fault = f"its header contradicts itself: {self.channels} channel(s) of {bits} bits are not {self._block} bytes"
        if not by_bits or (by_block == by_rate and by_block in (2, 3, 4, 8) and by_block > by_bits):
            raise DataError(f"{fault}; export the file again, or cut its header off and pass `raw`")
        self.warnings.append(f"{fault}; the bits were believed, so check that it sounds right")
        return by_bits

    def wav_name(self, chunk: Chunk) -> bytes | None:
        # The numbers within a chunk of RIFX are big-endian too, and other programs stop at an odd name.
        return chunk.name if not self.big_endian and PRINTABLE_NAME.match(chunk.name) else None

    def with_true_size(self, audio_bytes: int) -> list[Span]:
        """A plain header takes the place of the file's own."""
        if audio_bytes >= 2**32 - 2**18:
            raise DataError("compressed WAV audio past 4 GB is not supported; convert it to PCM with ffmpeg")
        form, order = (b"RIFX", ">") if self.big_endian else (b"RIFF", "<")
        size, data = audio_bytes + self._filling(audio_bytes), self._format + bytes(len(self._format) % 2)
        fields = form, 20 + len(data) + size, b"WAVEfmt ", len(self._format), data, b"data", size
        head = struct.pack(f"{order}4sI8sI{len(data)}s4sI", *fields)
        return [head, range(self.audio_start, self.audio_start + audio_bytes), bytes(size - audio_bytes)]

    def _filling(self, audio_bytes: int) -> int:
        """The bytes that a short last block of ADPCM lacks. Without them, libsndfile would leave it out."""
        return -audio_bytes % max(1, self._block) if self._tag in (MS_ADPCM, IMA_ADPCM) else 0

    def length(self, audio_bytes: int, decoded: int) -> int:
        if filling := self._filling(audio_bytes):
            group = 4 * self.channels if self._tag == IMA_ADPCM else 1  # of bytes that are of use only together
            made_up = -(-2 * (filling + -filling % group) // self.channels)
            decoded -= min(made_up, decoded * self._block // (audio_bytes + filling))
        decoded = super().length(audio_bytes, decoded)
        # "fact" tells by how much the last block is padded. A larger gap means that it is wrong.
        is_padded = self._fact_samples and 0 < (decoded - self._fact_samples) * audio_bytes < decoded * self._block
        return self._fact_samples if is_padded else decoded


class Wave64(Wav):
    """Sony's Wave64."""

    name, suffix = "Wave64", ".w64"

    def _chunk_finder(self) -> ChunkFinder:
        return ChunkFinder(self.file, _WAVE64_NAMES, "little", 8, name_bytes=16, size_bytes=8, size_counts_head=True)

    def wav_name(self, chunk: Chunk) -> bytes | None:
        return chunk.name if chunk.name == b"bext" else None
