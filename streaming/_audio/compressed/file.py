"""Makes a source of a compressed file: tells its format, shows the decoder its parts, and has the result checked."""

from __future__ import annotations

import contextlib
import functools
import os
import re
from collections.abc import Callable, Generator, Iterator

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples

from ..byte_reader import ByteReader
from ..flac_metadata import STREAMINFO_BYTES, StreamInfo, subtype_for
from ..library_io import FileView, Span
from ..mpeg_header import FREE_FORMAT
from ..outer_tags import (
    OUTER_TAGS_DROPPED,
    end_before_tags,
    is_blank,
    leftover_warnings,
    refuse_mpeg,
)
from ..pcm import AudioReader, Container, MetadataReader
from ..signatures import (
    FLAC,
    MP3,
    OGG,
    SIGNATURES,
    VOC,
    WAVPACK,
    joined_error,
)
from ..source import Source, SourceListener, check_track
from .checks import check_result
from .decoder import Decoder
from .ffmpeg import NoAudioError, ogg_opus_rate, resampled
from .flac import Md5, flac_streams
from .parts import find_start, in_turn, next_file, spans_of
from .pauses import Pauses

_TELEPHONE_CODINGS = {"gsm": "GSM 6.10", "g722": "G.722", "g729": "G.729"}  # by the suffix, which is FFmpeg's name too
_SOME_TAGS_KEPT = "of its ID3 or APE tags, the title, artist and the like are kept; any others are dropped"
_GSM_FRAME_BYTES, _GSM_MARK = 33, 0xD
_WAVPACK_FLAGS, _WAVPACK_HYBRID = 24, 8


class CompressedFile:
    """A file that can seek, and the track to read of it. Call one of the three public methods."""

    def __init__(self, file: ByteReader, track: int | None, stack: contextlib.ExitStack) -> None:
        self._file, self._track, self._stack = file, track, stack
        self._pauses, self._seconds = Pauses(), 0.0
        self._warnings: list[str] = []  # of all the parts

    def by_content(self, start: int, tagged: bool, listener: SourceListener, path: str) -> Source:
        """The source for the file whose audio starts at or soon after `start`, perhaps after tags."""
        file, end = self._file, self._file.spool()
        start, name = self._find_start(start, end, tagged)
        if name == FLAC:
            check_track(self._track, 1)
            source = in_turn(flac_streams(file, start, listener), self._stack)
        elif name in (None, VOC):
            source = self._rare(start if name or tagged else 0, end, name)  # Zeros may be part of an unknown format.
        else:
            source = self._joined(start, end, name)
        if tagged and OUTER_TAGS_DROPPED not in source.warnings:
            source.warnings.append(OUTER_TAGS_DROPPED)
        if name == MP3 and source.tags.before and OUTER_TAGS_DROPPED in source.warnings:
            source.warnings[source.warnings.index(OUTER_TAGS_DROPPED)] = _SOME_TAGS_KEPT
        if name == WAVPACK:
            self._note_hybrid(source, start, path)
        return source

    def telephone(self, suffix: str) -> Source:
        """The source for the bare frames that telephone systems save, whose coding only this suffix tells."""
        for offset in range(0, self._file.spool() if suffix == "gsm" else 0, _GSM_FRAME_BYTES):
            if self._file.at(offset, 1)[0] >> 4 != _GSM_MARK:  # FFmpeg would decode anything, as noise.
                raise DataError(
                    f"its name stands for bare GSM 6.10, but no such frame starts at byte {offset}; "
                    "get an intact copy, or rename it if it holds something else"
                )
        return self._joined(0, self._file.spool(), f"bare {_TELEPHONE_CODINGS[suffix]}", suffix)

    def in_container(self, container: Container) -> Source:
        """The source for ADPCM, GSM and the like. The decoder is shown a header whose sizes are right."""
        metadata, audio = MetadataReader(container, SourceListener()), AudioReader(container, 1)
        for _ in audio:
            pass
        warnings, coding = metadata.read_rest(audio), str(container.layout.coding)
        if coding == MP3:
            source = self._joined(self._find_start(container.audio_start, audio.position, True)[0], audio.position, MP3)
        else:
            spans, what = container.with_true_sizes(audio.size), f"{container.name} with the coding {coding}"
            known = self._by_libsndfile(spans, self._stack, functools.partial(container.true_length, audio.size))
            source = known or self._decoded(spans, audio.position, what, None, self._stack)
        decoded = source.blocks

        def blocks() -> Iterator[Samples]:
            count = 0
            for block in decoded:
                count += len(block)
                yield block
            if not count and audio.size > 2**12:
                raise NoAudioError(f"{container.name} with the coding {coding}", "none of it decodes; try ffmpeg")
            sizes = audio.warnings(max(1, audio.size) * source.samplerate / max(1, count))
            source.warnings[:] = [said for said in source.warnings if "truncated" not in said or not sizes]
            source.warnings += sizes + warnings

        if container.tags.channel_mask is None:
            container.tags.channel_mask = source.tags.channel_mask
        source.blocks, source.tags = blocks(), container.tags
        return source

    def _find_start(self, start: int, end: int, is_likely: bool) -> tuple[int, str | None]:
        first, name = find_start(self._file, start, end, is_likely)
        if name == MP3 and not is_blank(self._file, start, first):
            self._warnings.append(f"the {first - start} bytes before its first whole frame were left out")
        return first, name

    def _rare(self, start: int, end: int, name: str | None) -> Source:
        """The source for a format that either library may know."""
        file, stop = self._file, end_before_tags(self._file, start, end)
        if source := self._by_libsndfile([range(start, stop)], self._stack):
            is_blank(file, start + 1, stop)  # It refuses a file of another format.
            source.warnings += leftover_warnings(file, stop, end)
        source = source or self._joined(start, end, name)
        # Where a format's signature is not known, the file's own first bytes stand for it.
        if not name and (second := next(file.search(re.escape(file.at(start, 16)), start + 1, end), None)):
            raise joined_error(second)
        return source

    def _by_libsndfile(
        self, spans: list[Span], stack: contextlib.ExitStack, true_length: Callable[[int], int] | None = None
    ) -> Source | None:
        from .libsndfile import libsndfile_source

        if source := libsndfile_source(FileView(self._file, spans), stack, true_length):
            check_track(self._track, 1)
        return source

    def _joined(self, start: int, end: int, name: str | None, demuxer: str | None = None) -> Source:
        source = in_turn(self._parts(start, end, name, "mp3" if name == MP3 else demuxer), self._stack)
        decoded = source.blocks

        def blocks() -> Iterator[Samples]:
            yield from decoded
            source.warnings += self._warnings + self._pauses.warnings()

        source.blocks = blocks()
        return source

    def _parts(self, start: int, end: int, name: str | None, demuxer: str | None) -> Generator[Source, None, None]:
        file, has_audio = self._file, False
        while start < end:
            following = next_file(file, start, end, name)
            spans, stop = spans_of(file, start, following, name)
            with contextlib.ExitStack() as stack:
                try:
                    source = self._free_format(start, stop, stack) if name == MP3 else None
                    source = source or self._decoded(spans, stop, name, demuxer, stack)
                except NoAudioError:
                    if name not in (MP3, OGG) or (following == end and not has_audio):
                        raise
                    self._warnings.append(f"its part from byte {start} to {following} has no audio, and was left out")
                else:
                    has_audio = True
                    source.warnings += leftover_warnings(file, stop, following)
                    yield source
            start = following

    def _free_format(self, start: int, stop: int, stack: contextlib.ExitStack) -> Source | None:
        """FFmpeg does not read MP3 whose frames do not state their size."""
        if not FREE_FORMAT.match(self._file.at(start, 3)):
            return None
        is_blank(self._file, start, stop)  # It refuses a file of another format.
        refuse_mpeg(self._file, start, stop)
        return self._by_libsndfile([range(start, stop)], stack)

    def _decoded(
        self, spans: list[Span], stop: int, what: str | None, demuxer: str | None, stack: contextlib.ExitStack
    ) -> Source:
        """The source for one file, which ends at `stop`."""
        decoder = Decoder(FileView(self._file, spans), what, demuxer, self._track, self._pauses, stack, self._seconds)
        header, samplerate, subtype = decoder.header, decoder.samplerate, decoder.subtype
        md5 = None
        if decoder.codec == "flac" and len(header) == STREAMINFO_BYTES:
            info = StreamInfo.parse(header)
            subtype, decoder.tags.valid_bits = subtype_for(info.bits), info.bits if info.bits % 8 else None
            md5 = Md5(info) if decoder.format == "ogg" else None  # Elsewhere it outlasts an edit.
        elif subtype == SUBTYPES["PCM_32"]:  # FFmpeg hands out 24 bits as 32, and PyAV 18 does not tell which it is.
            with contextlib.ExitStack() as own:
                again = Decoder(FileView(self._file, spans), what, demuxer, self._track, Pauses(), own)
                subtype = subtype if any((block & 0xFF).any() for block in again.blocks()) else SUBTYPES["PCM_24"]

        def blocks() -> Iterator[Samples]:
            count = 0
            for block in decoder.blocks():
                count += len(block)
                yield md5.add(block) if md5 else block
            decoder.warnings += check_result(decoder, count / decoder.samplerate, stop)
            self._seconds += count / decoder.samplerate
            if md5 and not self._pauses.count:
                md5.check()

        samples = blocks()
        if (decoder.format, decoder.codec) == ("ogg", "opus") and ogg_opus_rate(header) != samplerate:
            samplerate = ogg_opus_rate(header)
            samples = resampled(samples, decoder.channels, decoder.samplerate, samplerate)
        expected = round((decoder.container.duration or 0) / 1e6 * samplerate)
        return Source(samplerate, decoder.channels, subtype, samples, expected or None, decoder.tags, decoder.warnings)

    def _note_hybrid(self, source: Source, start: int, path: str) -> None:
        """Hybrid WavPack is lossy, and a second file may hold what it lacks. FFmpeg cannot use that."""
        first = next(self._file.search(SIGNATURES[WAVPACK], start, self._file.spool()), start)
        if self._file.at(first + _WAVPACK_FLAGS, 1)[0] & _WAVPACK_HYBRID:
            names = (os.path.splitext(path)[0] + suffix for suffix in (".wvc", ".WVC"))
            source.correction_file = next((name for name in names if path and os.path.isfile(name)), None)
            source.warnings.append(
                "it is hybrid WavPack, which is lossy without its .wvc file, and no such file is read; "
                "if you have it, unpack the two with wvunpack first"
            )
