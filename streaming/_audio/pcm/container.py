"""What the headers of WAV, Wave64, AIFF, CAF, AU and NIST SPHERE have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from splinecodec import DataError
from splinecodec._samples import Coding

from ..byte_reader import ByteReader
from ..library_io import Span
from ..packing import Packing
from ..signatures import MP3, SIGNATURE_BYTES, file_starts
from ..tags import Tags, chunk_name
from .chunks import Chunk, ChunkFinder, ChunkSyntax, is_printable

UNKNOWN_SIZE = 2**32 - 1
_MOST_CHUNKS = 2**16
_MOST_ODD_NAMES = 16


@dataclass(frozen=True)
class Layout:
    """What a header says of its samples."""

    samplerate: int
    channels: int
    coding: Coding | str  # or the name of a compressed one
    big_endian: bool = False
    has_24_in_32: bool = False  # 24 bits stand at either end of 4 bytes

    @property
    def packing(self) -> Packing | None:
        """How the samples are stored, unless they are compressed."""
        return None if isinstance(self.coding, str) else Packing(self.coding, self.big_endian)


class Container(ABC):
    """The header of a file that has samples after it, and perhaps chunks on both sides. Each format is a subclass."""

    name: str
    suffix: str
    syntax: ChunkSyntax | None = None
    audio_name = b""  # of the chunk with the samples
    structure_names: frozenset[bytes] = frozenset()  # of chunks that only lay the file out

    def __init__(self, file: ByteReader, start: int) -> None:
        self.file = file
        self.audio_start = self.declared = 0  # `declared` is the audio's size in bytes, as the header has it.
        self.size_is_known = True
        self.is_complete = False  # whether several sizes agree that the file ends with its declared audio
        self.chunks: list[Chunk] = []  # those before the audio
        self.warnings: list[str] = []
        self._open_header(start)
        for _ in range(2):  # On a pipe, libsndfile writes its header anew each time that it would correct it.
            if not self.declared and file_starts(file.at(self.audio_start, SIGNATURE_BYTES)) == self.name:
                self._open_header(self.audio_start)

    @abstractmethod
    def _read_header(self) -> Layout:
        """Set `audio_start`, `declared`, `size_is_known` and `finder.form_end`. It only looks ahead."""

    def with_true_sizes(self, audio_bytes: int) -> list[Span]:
        """The file with a header for this much audio, for a library that decodes its coding."""
        return self._with_fields({}, audio_bytes)

    def true_length(self, audio_bytes: int, decoded: int) -> int:
        """How many of the samples that libsndfile decodes are audio, and not a last block's filling."""
        return decoded

    def wav_name(self, chunk: Chunk) -> bytes | None:
        """The name of the WAV chunk that can hold this chunk's data as it is, if there is one."""
        return None

    def texts_in(self, chunk: Chunk) -> dict[str, str]:
        """The tags in a chunk, under the names of INFO_IDS where it has them."""
        return {}

    def data_of(self, chunk: Chunk | None, most: int = 1024) -> bytes:
        """The start of a chunk's data."""
        return self.file.at(chunk.data_start, min(chunk.size, most)) if chunk else b""

    def cut_in_header(self) -> DataError:
        """The refusal of a file that ends too early."""
        return DataError(f"the {self.name} file is truncated: it ends before any audio; get an intact copy")

    def _damaged_header(self, reason: str) -> DataError:
        return DataError(f"the {self.name} header is damaged: {reason}; get an intact copy")

    def _open_header(self, start: int) -> None:
        self.start, self.tags, self.finder = start, Tags(), ChunkFinder(self.file, self.syntax)
        self.layout = self._read_header()
        self.finder.audio_is_mpeg = self.layout.coding == MP3
        if not self.size_is_known:
            self.finder.form_end = 0

    def _find_chunks(self, offset: int, needed: bytes) -> tuple[Chunk, dict[bytes, Chunk]]:
        """The audio's chunk, and the others by name: those before it, or up to the needed one if that is behind."""
        self.chunks, audio, odd = [], None, list[int]()
        by_name: dict[bytes, Chunk] = {}
        for _ in range(_MOST_CHUNKS):
            if not (chunk := self.finder.chunk_at(offset)) or len(odd) > _MOST_ODD_NAMES:
                break
            if chunk.name == self.audio_name and not audio:
                audio = chunk
            else:
                by_name[chunk.name] = chunk
                self.chunks += [] if audio else [chunk]
                odd += [] if is_printable(chunk.name) else [offset]
            if needed in by_name and (audio := audio or self._absent_audio(by_name[needed], chunk.end)):
                return audio, by_name
            offset = self.finder.likely_start(chunk.end, chunk.size)
        if audio:
            raise DataError(f"the {self.name} file has no {chunk_name(needed)} chunk; get an intact copy")
        if odd or chunk:
            raise DataError(f"the {self.name} header is damaged at byte {[*odd, offset][0]}; get an intact copy")
        raise self.cut_in_header()

    def _absent_audio(self, needed: Chunk, end: int) -> Chunk | None:
        """An empty chunk that stands for the audio's, if the format lets a file end here without one."""
        return None

    def _with_fields(self, fields: dict[int, bytes], audio_bytes: int) -> list[Span]:
        """The file with other bytes at these offsets. Chunks after the audio stay, if they are where they belong."""
        spans: list[Span] = []
        start = self.start
        for offset, data in sorted(fields.items()):
            spans += [range(start, offset), data]
            start = offset + len(data)
        has_last_chunks = self.chunks and audio_bytes == self.declared
        return [*spans, range(start, self.file.spool() if has_last_chunks else self.audio_start + audio_bytes)]


def is_placeholder(size: int) -> bool:
    """Whether a size of 32 bits means "unknown". Writers use 2 GB or 4 GB, or a little less."""
    return 0x7FFE0000 <= size <= 0x80000024 or 0xFFFE0000 <= size <= UNKNOWN_SIZE


def unsupported_samples(bits: int, is_float: bool) -> DataError:
    """The refusal of samples that no sample format holds."""
    return DataError(
        f"its samples are {bits}-bit {'floats' if is_float else 'integers'}, which are not supported; "
        "convert it to 32-bit PCM or 64-bit float with ffmpeg or sox"
    )
