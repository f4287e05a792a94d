"""What the headers of WAV, Wave64, AIFF, CAF, AU and NIST SPHERE have in common."""

from abc import ABC, abstractmethod

from splinecodec import DataError
from splinecodec._samples import CODINGS, SUBTYPES

from ..byte_reader import ByteReader
from ..packing import Packing
from ..signatures import MP3, SIGNATURE_BYTES, file_starts
from ..source import check_layout
from ..tags import Tags, chunk_name
from ..virtual_io import Span
from .chunks import PRINTABLE_NAME, Chunk, ChunkFinder

UNKNOWN_SIZE = 2**32 - 1
_MOST_CHUNKS, _MOST_ODD_NAMES = 2**16, 16


class Container(ABC):
    """The header of a file that has samples after it, and perhaps chunks on both sides. Each format is a subclass."""

    name: str
    suffix: str
    audio_name = b""  # of the chunk with the samples
    structure_names: frozenset[bytes] = frozenset()  # of chunks that only lay the file out

    def __init__(self, file: ByteReader, start: int) -> None:
        self.file, self.finder, self.tags = file, ChunkFinder(file), Tags()
        self.samplerate = self.channels = 0
        self.coding = ""  # one of CODINGS, or the name of a compressed one
        self.big_endian, self.has_24_in_32 = True, False  # the latter if 24 bits stand at either end of 4 bytes
        self.audio_start = self.declared = 0  # `declared` is the audio's size in bytes, as the header has it.
        self.size_is_known = True
        self.is_complete = False  # whether several sizes agree that the file ends with its declared audio
        self.chunks: list[Chunk] = []  # those before the audio
        self.warnings: list[str] = []
        self._size_fields: list[range] = []  # where the header states how much audio there is
        self._coded_block: tuple[int, int] | None = None  # the bytes and the samples, if a coding fixes both
        for _ in range(3):  # On a pipe, libsndfile writes its header anew each time that it would correct it.
            self.start = self.audio_start or start
            self._read_header()
            if self.declared or file_starts(file.at(self.audio_start, SIGNATURE_BYTES)) != self.name:
                break
        self.packing = Packing(CODINGS[self.coding], self.big_endian) if self.coding in CODINGS else None
        self.finder.audio_is_mpeg = self.coding == MP3
        if not self.size_is_known:
            self.finder.form_end = 0

    @abstractmethod
    def _read_header(self) -> None:
        """Set the layout, the coding, and the audio's place and size. It only looks ahead."""

    def with_true_size(self, audio_bytes: int) -> list[Span]:
        """The file as a library that decodes its coding is to see it. A size of 32 bits says "to the end"."""
        if audio_bytes == self.declared and self.chunks:  # Chunks after the audio may be needed.
            return [range(self.start, self.file.spool())]
        spans: list[Span] = []
        start, end = self.start, self.audio_start + audio_bytes
        for field in self._size_fields:
            size = (end - field.stop).to_bytes(8, "big") if len(field) == 8 else b"\xff" * 4
            spans += [range(start, field.start), size]
            start = field.stop
        return [*spans, range(start, end)]

    def length(self, audio_bytes: int, decoded: int) -> int:
        """How many of the samples that libsndfile decodes are audio. It makes up the rest of a last block."""
        return audio_bytes // self._coded_block[0] * self._coded_block[1] if self._coded_block else decoded

    def wav_name(self, chunk: Chunk) -> bytes | None:
        """The name of the WAV chunk that can hold this chunk's data as it is, if there is one."""
        return None

    def texts_in(self, chunk: Chunk) -> list[tuple[str, str]]:
        """The names and the texts of the tags in a chunk."""
        return []

    def data_of(self, chunk: Chunk | None, most: int = 1024) -> bytes:
        """The start of a chunk's data."""
        return self.file.at(chunk.data_start, min(chunk.size, most)) if chunk else b""

    def header_error(self, fault: str = "is truncated: it ends before any audio") -> DataError:
        """The refusal of a file whose header is of no use."""
        return DataError(f"the {self.name} file {fault}; get an intact copy")

    def _set_layout(self, samplerate: int, channels: int) -> None:
        check_layout(samplerate, channels)
        self.samplerate, self.channels = samplerate, channels

    def _set_linear(self, width: int, is_float: bool = False, valid_bits: int = 0, of_bytes: str = "PCM_S8") -> None:
        """Set the coding to integers or floats of this many bytes."""
        fits = [each.name for each in SUBTYPES.values() if each.width == width and is_float != bool(each.integer_bits)]
        if not fits:
            raise DataError(
                f"its samples are {8 * width}-bit {'floats' if is_float else 'integers'}, which are not supported; "
                "convert it to 32-bit PCM or 64-bit float with ffmpeg or sox"
            )
        self.coding = of_bytes if width == 1 else fits[0]
        self.tags.valid_bits = valid_bits if not is_float and 0 < valid_bits < 8 * width else None
        self.has_24_in_32 = (self.tags.valid_bits, width) == (24, 4)

    def _find_chunks(self, offset: int, needed: bytes, least_size: int) -> dict[bytes, Chunk]:
        """The chunks by name: up to the audio's, or up to the needed one if that is behind."""
        self.chunks, by_name, odd = [], dict[bytes, Chunk](), list[int]()
        for _ in range(_MOST_CHUNKS):
            if not (chunk := self.finder.chunk_at(offset)) or len(odd) > _MOST_ODD_NAMES:
                break
            if self.audio_name not in by_name or chunk.name != self.audio_name:
                by_name[chunk.name] = chunk
            if self.audio_name not in by_name:
                self.chunks.append(chunk)
                odd += [] if PRINTABLE_NAME.match(chunk.name) else [offset]
            if needed in by_name and (self.audio_name in by_name or self._ends_empty(by_name[needed], chunk)):
                if len(self.data_of(by_name[needed])) < least_size:
                    raise self.header_error(f"is damaged: its {chunk_name(needed)} chunk is too short")
                return by_name
            offset = self.finder.likely_start(chunk.end, chunk.size)
        if self.audio_name in by_name:
            raise self.header_error(f"has no {chunk_name(needed)} chunk")
        raise self.header_error(f"is damaged at byte {[*odd, offset][0]}") if odd or chunk else self.header_error()

    def _ends_empty(self, needed: Chunk, last: Chunk) -> bool:
        """Whether the file has no samples, and its format lets it end with this chunk."""
        return False


def is_placeholder(size: int) -> bool:
    """Whether a size means "unknown". Writers use 2 GB or 4 GB, or a little less, and in 64 bits far more."""
    return 0x7FFE0000 <= size <= 0x80000024 or 0xFFFE0000 <= size <= UNKNOWN_SIZE or size >= 2**62
