"""Finds the audio in a file that has a header, then samples, and perhaps chunks on both sides.

The file is read front to back, so that a pipe is read just as a file is.

Sizes are often wrong: a writer on a pipe cannot know them, one that crashes never fills them in,
and past 4 GB they wrap. So the audio is taken to end where the file does, or where something starts
that is clearly not audio, and the declared size only says where to look for that first.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from splinecodec import DataError
from splinecodec._samples import Coding

from .chunks import Chunk, Finder, Syntax, is_printable
from .junk import COMPARED_SAMPLES, is_junk
from .packing import Packing
from .padding import TAG_MARKS, after_padding, id3v2_size, is_blank, tag_size
from .pieces import Piece
from .signatures import MARKS, SIGNATURE_BYTES, file_starts, joined_error
from .source import SourceListener, in_seconds
from .tags import Dropped, Tags, chunk_name, dropped_names, info_chunk
from .window import AUDIO_BYTES, Part, Window

MPEG = "MPEG audio"  # as a coding's name
_MOST_CHUNKS = 2**16
_MOST_ODD_NAMES = 16
_NOWHERE = 2**62
SIZES_WRAP_AT = 2**32
_UNKNOWN_32 = 2**32 - 1
# So much is held back, in case the file ends in chunks. On a pipe it is a delay.
_MARGIN, _LIVE_MARGIN = 2**20, 2**13


@dataclass(frozen=True)
class Layout:
    """What a header says of its samples."""

    samplerate: int
    channels: int
    coding: Coding | str  # or the name of a compressed one
    big_endian: bool = False
    loose_24: bool = False  # 24 bits stand at one end of 4 bytes

    @property
    def packing(self) -> Packing | None:
        """How the samples are spelt, unless they are compressed."""
        return None if isinstance(self.coding, str) else Packing(self.coding, self.big_endian)


class Container(ABC):
    """A file whose header is understood. A format fills in the abstract methods, and `_keep`."""

    name: str
    suffix: str
    audio_name = b""  # of the chunk with the samples
    structure_names: frozenset[bytes] = frozenset()  # of chunks that only lay the file out

    def __init__(self, file: Window, start: int) -> None:
        self.file, self.start = file, start
        self.audio_start = self.audio_bytes = self.declared = 0
        self.size_is_known = True
        self.chunks: list[Chunk] = []  # those before the audio
        self._listener, self._passed = SourceListener(), 0
        self._unkept: list[str] = []
        self._warnings: list[str] = []
        self._second_file: int | None = None
        self._odd_bytes = b""  # of a last sample that is not whole
        self._open_header()
        # On a pipe, libsndfile writes its header anew each time that it would mend it.
        for _ in range(2):
            if not self.declared and file_starts(file.at(self.audio_start, SIGNATURE_BYTES)) == self.name:
                self.start = self.audio_start
                self._open_header()

    @abstractmethod
    def _syntax(self) -> Syntax | None:
        """How this file spells its chunks."""

    @abstractmethod
    def _read_header(self) -> Layout:
        """Set `audio_start`, `declared`, `size_is_known` and `finder.form_end`. It only looks ahead."""

    @abstractmethod
    def mended(self) -> list[Part]:
        """Once `audio_bytes` is known: the file with true sizes, for a library that decodes its coding."""

    def true_length(self, decoded: int) -> int:
        """How many of the samples that a library decodes from `mended` are audio, and not a last block's filling."""
        return decoded

    def _keep(self, chunk: Chunk, after: bool) -> bool:
        """Put a whole chunk into `tags` if WAV has a place for it."""
        return False

    def _open_header(self) -> None:
        self.tags, self.finder = Tags(), Finder(self.file, self._syntax())
        self.layout = self._read_header()
        self.finder.audio_is_mpeg = self.layout.coding == MPEG
        if not self.size_is_known:
            self.finder.form_end = 0

    def _walk(self, offset: int, needed: bytes) -> tuple[Chunk, dict[bytes, Chunk]]:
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
            if audio and needed in by_name:
                return audio, by_name
            offset = self.finder.likely_start(chunk.end, chunk.size)
        if audio:
            raise DataError(f"the {self.name} file has no {chunk_name(needed)} chunk; get an intact copy")
        if odd or chunk:
            raise DataError(f"the {self.name} header is damaged at byte {[*odd, offset][0]}; get an intact copy")
        raise self._cut_in_header()

    def _cut_in_header(self) -> DataError:
        return DataError(f"the {self.name} file is truncated: it ends before any audio; get an intact copy")

    def _data(self, chunk: Chunk | None, most: int = 1024) -> bytes:
        return self.file.at(chunk.data_start, min(chunk.size, most)) if chunk and chunk.size > 0 else b""

    def _with_fields(self, fields: dict[int, bytes]) -> list[Part]:
        """The file with other bytes at these offsets. Chunks after the audio stay, if they are where they belong."""
        parts: list[Part] = []
        start, end = self.start, self.audio_start + self.audio_bytes
        for offset, data in sorted(fields.items()):
            parts += [range(start, offset), data]
            start = offset + len(data)
        return [*parts, range(start, self.file.spool() if self.chunks and self.audio_bytes == self.declared else end)]

    def pass_header(self, listener: SourceListener) -> None:
        """Read up to the audio, and fill in `tags`."""
        self._listener = listener
        if self.file.reach(self.audio_start) < self.audio_start:
            raise self._cut_in_header()
        while self._passed < self.start and (size := tag_size(self.file, self._passed)):
            self._take_outer_tag(self._passed, size, after=False)
        for chunk in self.chunks:
            self._take_chunk(chunk, after=False)
        self._pass(self.audio_start)

    def audio(self, block: int) -> Iterator[bytes]:
        """All of the audio, cut at multiples of `block` bytes."""
        file, end = self.file, self.audio_start + self.declared
        # Where the size is borne out, there is no need to search the samples for another file's header.
        trusted = file.can_jump and file.reach(end) >= end and self.finder.audio_stops(end, self.declared)
        last = b""
        for data in self._audio_until(end, block, search=not trusted):
            last = (last + data[-COMPARED_SAMPLES * block :])[-COMPARED_SAMPLES * block :]
            yield data
        if self.audio_bytes == self.declared and not trusted and self._audio_goes_on(last):
            yield from self._audio_until(_NOWHERE, block, search=True)
        if self._second_file is not None and self.audio_bytes != self.declared:
            raise joined_error(self._second_file)

    def _audio_goes_on(self, last: bytes) -> bool:
        """Whether more audio follows all that is declared, which ends with these bytes."""
        end = self.audio_start + self.declared
        if self.finder.audio_stops(end, self.declared):
            return False
        if not last or not self.size_is_known or self._passed != end:  # No closed file ends within a sample.
            return True
        # Silence looks like filler, but no padding is so long that the size could have wrapped.
        wrapped_end = end + SIZES_WRAP_AT
        return not is_junk(self.file, end, last, self.layout.packing) or self.file.reach(wrapped_end) >= wrapped_end

    def _audio_until(self, limit: int, block: int, search: bool) -> Iterator[bytes]:
        file, margin = self.file, _LIVE_MARGIN if self.file.is_live else _MARGIN
        step, searched = max(block, AUDIO_BYTES - AUDIO_BYTES % block), self._passed
        in_declared = self.size_is_known and limit < _NOWHERE
        while True:
            start = self._passed
            end = file.reach(min(limit, start + block + margin))
            if end < limit and end < start + block + margin:
                limit = self._end_before(end, block)
            stop = min(limit if end >= limit else end - margin, start + step)
            if search and (found := self._find_intruder(searched, stop, tags_too=not in_declared)) is not None:
                if in_declared:  # If the size is right after all, the header was only part of the sound.
                    self._second_file, search = found, False
                else:
                    stop = limit = min(found, self._end_before(found + tag_size(file, found), block))
            searched = stop
            self.audio_bytes = stop - self.audio_start
            if size := (stop - start) // block * block:
                data, self._passed = file.at(start, size), start + size
                if len(data) < size:
                    raise DataError("the file became shorter while it was read; encode it when nothing writes to it")
                file.release(self._passed)
                yield data
            if stop == limit:
                return

    def _find_intruder(self, start: int, stop: int, tags_too: bool) -> int | None:
        """Where another file or a tag starts among the samples. Compressed ones may well hold such things."""
        file, is_plain = self.file, bool(self.layout.packing)
        for place, mark in file.marks((*MARKS, *TAG_MARKS), start, stop + max(MARKS.values())):
            if not start <= (at := place - MARKS.get(mark, 0)) < stop:
                continue
            if (name := file_starts(file.at(at, SIGNATURE_BYTES))) and (is_plain or name == self.name):
                return at
            size = tag_size(file, at) if tags_too and is_plain else 0
            if size and file.reach(at + size) >= at + size and self.finder.audio_stops(at + size, size):
                return at
        return None

    def _end_before(self, end: int, block: int) -> int:
        """Where the audio stops, if the file ends at `end`."""
        tail = self.file.at(self._passed, end - self._passed)
        return self._without_pad(self._passed + self.finder.start_of_tail(tail), block)

    def _without_pad(self, end: int, block: int) -> int:
        """A writer on a pipe pads an odd number of bytes. Where that makes a whole sample, it shows as a jump."""
        size = end - self.audio_start
        if block > 1 or size % 2 or end - 2 < self._passed or not self.chunks or isinstance(self.layout.coding, str):
            return end
        if self.size_is_known and self.declared:
            return end
        before, last = self.layout.coding.from_bytes(data := self.file.at(end - 2, 2)).tolist()
        pads = self.declared != _UNKNOWN_32 or not self.file.ends_at(end)  # FFmpeg, which gives this size, does not.
        return end - 1 if pads and not data[1] and last and abs(last - before) > abs(last) // 4 else end

    def pass_rest(self) -> None:
        """Read all that follows the audio, and complete `tags`."""
        file, offset, size = self.file, self.audio_start + self.audio_bytes, self.audio_bytes
        self._odd_bytes = file.at(self._passed, offset - self._passed)
        while file.reach(offset + 1) > offset:
            start = self.finder.likely_start(offset, size)
            chunk = self.finder.chunk_at(start)
            if file_starts(file.at(start, SIGNATURE_BYTES)):
                offset = start + self.audio_start - self.start
                if not file.ends_at(after_padding(file, offset)[0]):  # A header alone is no audio.
                    raise joined_error(start)
            elif size := tag_size(file, start):
                if file.reach(start + size) < start + size:
                    break
                self._take_outer_tag(start, size, after=True)
                offset, size = start + size, 0
            elif self.finder.mpeg_starts(start) or (chunk and chunk.name == self.audio_name and chunk.size > 0):
                raise joined_error(start)
            elif chunk and (chunk.size or any(chunk.name)) and file.reach(chunk.end) >= chunk.end:
                self._take_chunk(chunk, after=True)
                offset, size = chunk.end, chunk.size
            else:
                break
        self._pass(offset)
        offset, is_pad = self._passed, file.ends_at(self._passed + 1)
        if (
            not is_blank(file, offset, keep=lambda data: self._listener.on_metadata_bytes(Piece.BYTES, data))
            and not is_pad
        ):
            self._warnings.append(Dropped(f"all from byte {offset} on was dropped: it is a cut chunk, or no audio"))

    def warnings(self, bytes_per_second: float) -> list[str]:
        """All that there is to say, once the rest is passed."""
        found, declared = (f"{in_seconds(n, bytes_per_second)} ({n} bytes)" for n in (self.audio_bytes, self.declared))
        said = []
        if self.size_is_known and self.audio_bytes < self.declared:
            said.append(
                f"the file is truncated: its header promises {declared} of audio, and {found} are there; "
                "those were read"
            )
        elif self.size_is_known and (self.audio_bytes - self.declared) % SIZES_WRAP_AT:
            said.append(
                f"the header's data size covers {declared}, but {found} follow, as when a recording is "
                "never closed or is written to a pipe; all was read as audio"
            )
        elif any(self._odd_bytes):
            said.append(f"the audio ends {len(self._odd_bytes)} byte(s) into a sample, which was left out")
        return said + self._warnings + dropped_names(self._unkept) + self.tags.warnings()

    def _pass(self, stop: int) -> None:
        for data in self.file.blocks(self._passed, stop):
            self._listener.on_metadata_bytes(Piece.BYTES, data)
            self._passed += len(data)

    def _take_chunk(self, chunk: Chunk, after: bool) -> None:
        if chunk.name not in self.structure_names and chunk.size + any(chunk.name) > 0:
            if not self.tags.has_room(chunk.size):
                self.tags.drop(chunk.name)
            elif not self._keep(chunk, after) and len(self._unkept) < _MOST_ODD_NAMES:
                self._unkept.append(chunk_name(chunk.name))
        self._pass(chunk.end)

    def _take_outer_tag(self, start: int, size: int, after: bool) -> None:
        if id3v2_size(self.file.at(start, 10)) and self.tags.has_room(size):
            self._keep_as(b"id3 ", Chunk(b"", start, start, size), after)
        elif len(self._unkept) < _MOST_ODD_NAMES:
            self._unkept.append("an ID3 or APE tag")
        self._pass(start + size)

    def _keep_as(self, name: bytes, chunk: Chunk, after: bool, is_regular: bool = False) -> bool:
        """Keep a chunk's data as that of a WAV chunk of this name. A regular one stands in the file as just that."""
        data = self._data(chunk, chunk.size)
        self._pass(chunk.start if is_regular else chunk.data_start)
        (self.tags.after if after else self.tags.before).append((name, data))
        self._listener.on_metadata_bytes(Piece.CHUNK if is_regular else Piece.TAG, name + data)
        self._passed = chunk.end + is_regular * (chunk.size % 2)
        return True

    def _keep_texts(self, texts: dict[str, str], after: bool) -> None:
        """Keep tags, under soundfile's names, as a LIST chunk."""
        for name, data in info_chunk(texts):
            if self.tags.has_room(len(data)):
                (self.tags.after if after else self.tags.before).append((name, data))
                self._listener.on_metadata_bytes(Piece.RECORD, b"riff" + name + data)


def is_placeholder(size: int) -> bool:
    """Whether a size of 32 bits means "unknown". Writers use 2 GB or 4 GB, or a little less."""
    return 0x7FFE0000 <= size <= 0x80000024 or 0xFFFE0000 <= size <= _UNKNOWN_32
