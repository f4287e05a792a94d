"""Makes a source of a compressed file: hands each of its parts to a library, and has the result checked."""

import contextlib
import functools
import os
from collections.abc import Generator, Iterator

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples

from ..._io import TELEPHONE_SUFFIXES
from ..byte_reader import ByteReader
from ..flac_format import STREAMINFO_BYTES, Md5, StreamInfo
from ..outer_tags import end_before_tags, is_blank
from ..pcm import AudioReader, Container, MetadataReader
from ..signatures import FLAC, FREE_FORMAT, MP3, OGG, SIGNATURE_BYTES, SIGNATURES, WAVPACK, file_starts
from ..source import NoAudioError, Source, SourceListener, change_error, check_track
from ..virtual_io import FileView, Span
from .flac import flac_source
from .libsndfile import libsndfile_source
from .parts import WITH_APE_TAGS, find_start, next_file, spans_of
from .pauses import Pauses

_TAGS_DROPPED = "the ID3 or APE tags around its audio were dropped"
_LATER_TAGS_DROPPED = "it is joined from several files, and only the tags of the first are kept"
_GSM_FRAME_BYTES, _GSM_MARK = 33, 0xD
_WAVPACK_FLAGS, _WAVPACK_HYBRID = 24, 8


class CompressedFile:
    """A file, and the track to read of it. Libraries jump about in a file, so a pipe is copied."""

    def __init__(self, file: ByteReader, track: int | None, listener: SourceListener, stack: contextlib.ExitStack):
        self._file, self._track, self._listener, self._stack = file, track, listener, stack
        self._end, self._pauses, self._is_tagged = file.spool(), Pauses(), False
        self._warnings: list[str] = []

    def source(self, start: int, is_tagged: bool, path: str) -> Source:
        """The source for the file whose audio starts at or soon after `start`, perhaps after tags."""
        file, (stem, suffix), self._is_tagged = self._file, os.path.splitext(path), is_tagged
        if suffix.lower() in TELEPHONE_SUFFIXES and not (is_tagged or file_starts(file.at(start, SIGNATURE_BYTES))):
            for at in range(0, self._end if suffix.lower() == ".gsm" else 0, _GSM_FRAME_BYTES):
                if file.at(at, 1)[0] >> 4 != _GSM_MARK:  # FFmpeg would decode anything, as noise.
                    raise DataError(f"its name stands for bare GSM, but no such frame starts at byte {at}; check it")
            return self._joined(0, self._end, f"bare {suffix[1:].upper()}")
        start, name = self._find_start(start, self._end, is_tagged)
        source = self._joined(start if name or is_tagged else 0, self._end, name)  # An unknown format may start with 0.
        block = next(file.search(SIGNATURES[WAVPACK], start, self._end), start) if name == WAVPACK else None
        if block is not None and file.at(block + _WAVPACK_FLAGS, 1)[0] & _WAVPACK_HYBRID:
            source.correction_file = next(filter(os.path.isfile, (stem + ".wvc", stem + ".WVC")), None)
            source.warnings.append("it is hybrid WavPack, and lossy without its .wvc file; wvunpack can use that")
        return source

    def in_container(self, container: Container) -> Source:
        """The source for ADPCM, GSM and the like. The library is shown a header whose sizes are right."""
        metadata, audio = MetadataReader(container, SourceListener()), AudioReader(container, 1)
        for _ in audio:
            pass
        warnings, name = metadata.read_rest(audio), f"{container.name} with the coding {container.coding}"
        if container.coding == MP3:
            source = self._joined(self._find_start(container.audio_start, audio.position, True)[0], audio.position, MP3)
        else:
            spans, length = container.with_true_size(audio.size), functools.partial(container.length, audio.size)
            known = libsndfile_source(FileView(self._file, spans, self._stack), self._track, self._stack, length)
            source = known or self._by_ffmpeg(spans, name, self._stack)
        bytes_per_second = source.samplerate * (audio.size or 1) / (source.expected_length or 1)
        source.warnings += audio.warnings(bytes_per_second) + warnings
        if container.tags.channel_mask is None:
            container.tags.channel_mask = source.tags.channel_mask
        source.tags = container.tags
        return source

    def _find_start(self, start: int, end: int, is_likely: bool) -> tuple[int, str | None]:
        first, name = find_start(self._file, start, end, is_likely)
        if not is_blank(self._file, start, first):
            self._warnings.append(f"the {first - start} bytes before its first whole frame were left out")
        return first, name

    def _joined(self, start: int, end: int, name: str | None) -> Source:
        """One source for all the parts. Each is opened when its turn comes."""
        parts = self._stack.enter_context(contextlib.closing(self._parts(start, end, name)))
        source = next(parts)

        def blocks(first_blocks: Iterator[Samples]) -> Iterator[Samples]:
            yield from first_blocks
            for part in parts:
                if part.kind != source.kind:
                    raise change_error(self._pauses.seconds, source.kind, part.kind)
                yield from part.blocks
                self._warnings += part.warnings + ([] if part.tags == source.tags else [_LATER_TAGS_DROPPED])
                source.omitted.add("the headers of the files that are joined to it")
            if start or self._is_tagged:
                source.omitted.add("the tags or other bytes around it")
            if self._is_tagged:
                is_read = source.tags.before and name != FLAC
                self._warnings.append(f"{_TAGS_DROPPED}, but for the title and the like" if is_read else _TAGS_DROPPED)
            source.warnings[:] = dict.fromkeys(source.warnings + self._warnings + self._pauses.warnings())

        source.blocks = blocks(source.blocks)
        return source

    def _parts(self, start: int, end: int, name: str | None) -> Generator[Source, None, None]:
        file, has_audio = self._file, False
        while start < end or not has_audio:
            following = next_file(file, start, end, name)
            stop = following if name in WITH_APE_TAGS else end_before_tags(file, start, following)
            with contextlib.ExitStack() as stack:
                try:
                    yield self._part(start, stop, following, name, stack)
                    has_audio, self._listener = True, SourceListener()
                except NoAudioError:
                    if name not in (MP3, OGG) or (following == end and not has_audio):
                        raise
                    self._warnings.append(f"its part from byte {start} to {following} has no audio, and was left out")
            start, self._is_tagged = following, self._is_tagged or stop < following

    def _part(self, start: int, stop: int, end: int, name: str | None, stack: contextlib.ExitStack) -> Source:
        """The source for one file, which has tags from `stop` to `end`."""
        if name == FLAC:
            check_track(self._track, 1)
            return flac_source(self._file, start, stop, self._listener, self._pauses, stack)
        file, is_rare = self._file, name in (None, "Creative VOC") or FREE_FORMAT.match(self._file.at(start, 3))
        if is_rare and (source := libsndfile_source(FileView(file, [range(start, stop)], stack), self._track, stack)):
            is_blank(file, start + 1, stop)  # It refuses a file of another format.
            return source
        return self._by_ffmpeg(spans_of(file, start, stop, end, name), name, stack)

    def _by_ffmpeg(self, spans: list[Span], name: str | None, stack: contextlib.ExitStack) -> Source:
        from .decoder import Decoder

        decoder = Decoder(FileView(self._file, spans, stack), name, self._track, self._pauses, stack)
        source, header, md5 = decoder.source(), decoder.codec.extradata or b"", None
        if decoder.codec.name == "flac" and len(header) == STREAMINFO_BYTES:
            info = StreamInfo.parse(header)
            source.subtype, source.tags.valid_bits = info.subtype, info.bits if info.bits % 8 else None
            md5 = Md5(info) if name == OGG else None  # In other containers it outlasts an edit.
        elif source.subtype.name == "PCM_32":  # FFmpeg hands out 24 bits as 32, and PyAV 18 does not tell which it is.
            again = Decoder(FileView(self._file, spans, stack), name, self._track, Pauses(), stack).source()
            source.subtype = SUBTYPES["PCM_32" if any((block & 0xFF).any() for block in again.blocks) else "PCM_24"]

        def blocks(decoded: Iterator[Samples]) -> Iterator[Samples]:
            yield from map(md5.add, decoded) if md5 else decoded
            source.warnings += decoder.checks.warnings()
            if md5 and not self._pauses.warnings():
                md5.check()

        source.blocks = blocks(source.blocks)
        return source
