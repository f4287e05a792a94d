"""Reads all of a container that is not audio, into its tags and for a listener."""

from __future__ import annotations

from ..outer_tags import after_padding, id3v2_size, is_blank, tag_size
from ..pieces import Piece
from ..signatures import SIGNATURE_BYTES, file_starts, joined_error
from ..source import SourceListener
from ..tags import INFO_IDS, Dropped, chunk_name, dropped_names, info_chunk
from .audio_bytes import AudioReader
from .chunks import Chunk
from .container import Container


class MetadataReader:
    """Reads up to the audio when it is made. Call `read_rest` after the audio."""

    def __init__(self, container: Container, listener: SourceListener) -> None:
        self._container, self._file, self._tags, self._listener = container, container.file, container.tags, listener
        self._position, self._after_audio = 0, False
        self._texts: dict[str, str] = {}  # for the LIST chunk on this side of the audio
        self._unkept: dict[str, None] = {}  # the names of what WAV has no place for, in order
        if self._file.reach(container.audio_start) < container.audio_start:
            raise container.cut_in_header()
        while self._position < container.start and (size := tag_size(self._file, self._position)):
            self._read_outer_tag(self._position, size)
        for chunk in container.chunks:
            self._read_chunk(chunk)
        self._read_up_to(container.audio_start)
        self._keep_texts()

    def read_rest(self, audio: AudioReader) -> list[str]:
        """Read all that follows the audio, and return the warnings of metadata."""
        container, file = self._container, self._file
        self._position, self._after_audio = audio.position, True
        self._read_up_to(self._read_last_chunks(container.audio_start + audio.size, audio.size))
        offset, warnings = self._position, list(container.warnings)
        is_pad = file.ends_at(offset + 1)
        if not is_blank(file, offset, keep=self._pass_on) and not is_pad:
            warnings.append(Dropped(f"all from byte {offset} on was dropped: it is a cut chunk, or no audio"))
        self._keep_texts()
        return warnings + dropped_names(list(self._unkept)) + self._tags.warnings()

    def _read_last_chunks(self, offset: int, size: int) -> int:
        """Read the chunks and tags that follow `size` bytes which end at `offset`. Return where the last ends."""
        container, file, finder = self._container, self._file, self._container.finder
        while file.reach(offset + 1) > offset:
            start = finder.likely_start(offset, size)
            chunk = finder.chunk_at(start)
            if file_starts(file.at(start, SIGNATURE_BYTES)):
                offset = start + container.audio_start - container.start
                if not file.ends_at(after_padding(file, offset)[0]):  # A header alone is no audio.
                    raise joined_error(start)
            elif size := tag_size(file, start):
                if file.reach(start + size) < start + size:
                    break
                self._read_outer_tag(start, size)
                offset, size = start + size, 0
            elif finder.mpeg_starts(start) or (chunk and chunk.name == container.audio_name and chunk.size > 0):
                raise joined_error(start)
            elif chunk and (chunk.size or any(chunk.name)) and file.reach(chunk.end) >= chunk.end:
                self._read_chunk(chunk)
                offset, size = chunk.end, chunk.size
            else:
                break
        return offset

    def _pass_on(self, data: bytes) -> None:
        self._listener.on_metadata_bytes(Piece.BYTES, data)
        self._position += len(data)

    def _read_up_to(self, stop: int) -> None:
        for data in self._file.blocks(self._position, stop):
            self._pass_on(data)

    def _read_chunk(self, chunk: Chunk) -> None:
        container = self._container
        if chunk.name not in container.structure_names and (chunk.size > 0 or any(chunk.name)):
            if not self._tags.has_room(chunk.size):
                self._tags.drop(chunk.name)
            elif name := container.wav_name(chunk):
                self._keep(name, chunk, is_verbatim=container.suffix == ".wav" and self._is_padded(chunk))
            elif (texts := container.texts_in(chunk)) and self._texts.keys().isdisjoint(texts):
                self._texts |= {name: text for name, text in texts.items() if name in INFO_IDS}
                self._unkept |= {name[:40]: None for name in texts if name not in INFO_IDS}
            else:
                self._unkept[chunk_name(chunk.name)] = None
        self._read_up_to(chunk.end)

    def _is_padded(self, chunk: Chunk) -> bool:
        if not chunk.size % 2:
            return True
        return self._file.at(chunk.end, 1) == b"\0" and self._container.finder.likely_start(chunk.end, 1) > chunk.end

    def _read_outer_tag(self, start: int, size: int) -> None:
        if id3v2_size(self._file.at(start, 10)) and self._tags.has_room(size):
            self._keep(b"id3 ", Chunk(b"", start, start, size), is_verbatim=False)
        else:
            self._unkept["an ID3 or APE tag"] = None
        self._read_up_to(start + size)

    def _keep(self, name: bytes, chunk: Chunk, is_verbatim: bool) -> None:
        """Keep a chunk's data as a WAV chunk of this name. The file has a verbatim one just as WAV would."""
        data = self._container.data_of(chunk, chunk.size)
        self._read_up_to(chunk.start if is_verbatim else chunk.data_start)
        self._tags.add(name, data, self._after_audio)
        self._listener.on_metadata_bytes(Piece.CHUNK if is_verbatim else Piece.TAG, name + data)
        self._position = chunk.end + (chunk.size % 2 if is_verbatim else 0)

    def _keep_texts(self) -> None:
        for name, data in info_chunk(self._texts):
            if self._tags.has_room(len(data)):
                self._tags.add(name, data, self._after_audio)
                self._listener.on_metadata_bytes(Piece.RECORD, b"riff" + name + data)
        self._texts = {}
