"""Reads a container from front to back: its samples, and all else into its tags and for a listener."""

import dataclasses
import itertools
from collections.abc import Iterator

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples

from ..outer_tags import after_padding, id3v2_size, is_blank, tag_size
from ..packing import Packing
from ..pieces import Piece
from ..signatures import SIGNATURE_BYTES, file_starts, joined_error
from ..source import Source, SourceListener
from ..tags import Dropped, chunk_name, dropped_names, info_chunk
from .audio_bytes import AudioReader
from .chunks import Chunk
from .container import Container

_MOST_UNDECIDED = 2**22  # bytes of audio that fit either end of their four bytes


def pcm_source(container: Container, packing: Packing, listener: SourceListener) -> Source:
    """The source for PCM, floats or G.711."""
    tags, subtype, frame_bytes = container.tags, packing.subtype, container.channels * packing.coding.width
    if container.has_24_in_32 and tags.channel_mask is None:
        subtype, tags.valid_bits = SUBTYPES["PCM_24"], None
    metadata, audio = MetadataReader(container, listener), AudioReader(container, frame_bytes)
    warnings: list[str] = []

    def blocks() -> Iterator[Samples]:
        found, last = zip(audio, itertools.repeat(packing)), packing
        for data, last in _aligned(audio, packing, subtype.width == 4, warnings) if container.has_24_in_32 else found:
            listener.on_samples(data, samples := last.samples(data), last)
            yield samples.reshape(-1, container.channels)
        listener.on_piece(Piece.AUDIO, last.pack())
        warnings[:0] = audio.warnings(container.samplerate * frame_bytes) + metadata.read_rest(audio)

    expected = container.declared // frame_bytes if container.size_is_known else 0
    if not expected and container.file.can_jump:
        expected = (container.file.spool() - container.audio_start) // frame_bytes
    layout = container.samplerate, container.channels, subtype
    return Source(*layout, blocks(), expected or None, tags, warnings, container.suffix)


def _aligned(audio: AudioReader, high: Packing, holds_32: bool, warnings: list[str]) -> Iterator[tuple[bytes, Packing]]:
    """The blocks of audio that has 24 bits in four bytes, and the packing that says at which end.

    The standard puts them at the high end, over a byte of zero. arecord puts them at the low end, under
    a byte of zero or of the sign. The samples show which it is, so blocks wait while they fit both.
    If they fit neither, a sample format that `holds_32` bits takes them as they are.
    """
    may_be_high, may_be_low, is_low, waiting = True, True, None, bytearray()
    for data in itertools.chain(audio, [b""]):
        samples = high.samples(data)
        may_be_high = may_be_high and not (samples & 0xFF).any()
        may_be_low = may_be_low and bool(((samples >= -(2**23)) & (samples < 2**24)).all())
        is_silent = not waiting and not samples.any()
        waiting += data
        if is_low is None and not is_silent:
            if data and may_be_high and may_be_low and not holds_32 and len(waiting) < _MOST_UNDECIDED:
                continue
            is_low = may_be_low and not (may_be_high and holds_32)
        if not (may_be_low if is_low else may_be_high or holds_32):
            raise DataError(
                "it has 24 bits in 4 bytes, and its samples do not keep to one end of them; "
                "convert it with ffmpeg, or record as S24_3LE or S32_LE"
            )
        if waiting:
            yield bytes(waiting), dataclasses.replace(high, low_24=bool(is_low))
            waiting.clear()
    if may_be_high and is_low:
        warnings.append(
            "it has 24 bits in 4 bytes, and its samples fit either end; they were read from the low "
            "end, as arecord writes them, so check that the result is not 48 dB too loud"
        )


class MetadataReader:
    """Reads up to the audio when it is made. Call `read_rest` after the audio."""

    def __init__(self, container: Container, listener: SourceListener) -> None:
        self._container, self._file, self._tags, self._listener = container, container.file, container.tags, listener
        self._position, self._after_audio = 0, False
        self._texts: list[tuple[str, str]] = []  # for the LIST chunk on this side of the audio
        self._unkept: list[str] = []  # the names of what WAV has no place for
        if self._file.reach(container.audio_start) < container.audio_start:
            raise container.header_error()
        while self._position < container.start and (size := tag_size(self._file, self._position)):
            self._read_outer_tag(self._position, size)
        for chunk in container.chunks:
            self._read_chunk(chunk)
        self._read_up_to(container.audio_start)
        self._keep_texts()

    def read_rest(self, audio: AudioReader) -> list[str]:
        """Read all that follows the audio, and return the warnings of metadata."""
        container, file, warnings = self._container, self._file, self._container.warnings
        self._position, self._after_audio = audio.position, True
        offset, size = container.audio_start + audio.size, audio.size  # of what was read last
        while file.reach(offset + 1) > offset:
            chunk = container.finder.chunk_at(start := container.finder.likely_start(offset, size))
            if file_starts(file.at(start, SIGNATURE_BYTES)):
                offset = start + container.audio_start - container.start
                if not file.ends_at(after_padding(file, offset)[0]):  # A header alone is no audio.
                    raise joined_error(start)
            elif (size := tag_size(file, start)) and file.reach(start + size) >= start + size:
                self._read_outer_tag(start, size)
                offset, size = start + size, 0
            elif container.finder.mpeg_starts(start) or (chunk and chunk.name == container.audio_name and chunk.size):
                raise joined_error(start)
            elif not size and chunk and (chunk.size or any(chunk.name)) and file.reach(chunk.end) >= chunk.end:
                self._read_chunk(chunk)
                offset, size = chunk.end, chunk.size
            else:
                break
        self._read_up_to(offset)
        offset, is_pad = self._position, file.ends_at(self._position + 1)
        if not is_blank(file, offset, keep=self._pass_on) and not is_pad:
            warnings.append(Dropped(f"all from byte {offset} on was dropped: it is a cut chunk, or no audio"))
        self._keep_texts()
        return warnings + dropped_names(self._unkept) + self._tags.warnings()

    def _pass_on(self, data: bytes) -> None:
        self._listener.on_piece(Piece.BYTES, data)
        self._position += len(data)

    def _read_up_to(self, stop: int) -> None:
        for data in self._file.blocks(self._position, stop):
            self._pass_on(data)

    def _read_chunk(self, chunk: Chunk) -> None:
        container, is_tag = self._container, chunk.name not in self._container.structure_names
        if is_tag and (chunk.size or any(chunk.name)) and self._tags.admits(chunk.name, chunk.size):
            if name := container.wav_name(chunk):
                self._keep(name, chunk)
            elif texts := container.texts_in(chunk):
                self._texts += texts
            else:
                self._unkept.append(chunk_name(chunk.name))
        self._read_up_to(chunk.end)

    def _read_outer_tag(self, start: int, size: int) -> None:
        if not id3v2_size(self._file.at(start, 10)):
            self._unkept.append("an ID3 or APE tag")
        elif self._tags.admits(b"id3 ", size):
            self._keep(b"id3 ", Chunk(b"", start, start, size, start + size))
        self._read_up_to(start + size)

    def _keep(self, name: bytes, chunk: Chunk) -> None:
        """Keep a chunk's data as a WAV chunk of this name."""
        self._read_up_to(chunk.data_start)
        self._tags.add(name, data := self._container.data_of(chunk, chunk.size), self._after_audio)
        self._listener.on_piece(Piece.TAG, name + data)
        self._position = chunk.end

    def _keep_texts(self) -> None:
        for name, data in info_chunk(self._texts, self._unkept):
            if self._tags.admits(name, len(data)):
                self._tags.add(name, data, self._after_audio)
                self._listener.on_piece(Piece.RECORD, b"riff" + name + data)
        self._texts = []
