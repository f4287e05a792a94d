"""Reads MP3, and MPEG layers I and II. The frames are found here, and libsndfile is shown just them.

A first frame may hold no audio but "Xing" or "Info" | flags u32 | frames u32 | bytes u32, the
last two each only if its flag is set. libsndfile stops after that many frames. Without them, it
stops where the file's size over the first frame's size says.
"""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

from splinecodec import DataError
from splinecodec._samples import Samples

from .libsndfile import RefusalError, Sound
from .mpeg_header import Header, header_of, mpeg_starts
from .padding import (
    ID3V1_BYTES,
    MOST_MISSED_TAG_BYTES,
    OUTER_TAGS_DROPPED,
    after_padding,
    id3v2_size,
    is_blank,
    leftover_warnings,
)
from .source import DecodingError, Source, in_seconds, in_turn, truncation
from .tags import MAX_TAG_BYTES
from .window import Part, Window, extend

_MOST_FRAME_BYTES = 3456
_MOST_JUNK = 2**14  # before the first frame, as in a recording of a broadcast
_MOST_TRIMMED = 2 * 4095 + 2 * 1152  # samples: the delay and the padding that a header can state, and the decoder's
_LEAST_FRAMES = 2  # that libsndfile opens
_SURE_CHAIN = 4  # frames in a row that are no chance
_LONG_CHAIN = 16  # and that no other format holds in one piece
_SPARE_FRAMES = 8  # With so many more promised, none of the audio is taken for the encoder's padding.


@dataclass
class _Run:
    """Frames of one kind, from one encoding."""

    start: int
    header: Header
    parts: list[Part] = field(default_factory=list)
    frames: int = 0
    size: int = 0
    gap: int | None = None  # the frames before the first bytes that are neither frames nor tags
    is_cut: bool = False


class _Frames:
    """Finds frames up to byte `end`."""

    def __init__(self, file: Window, end: int) -> None:
        self._file, self._end = file, end
        self._free_size = 0

    def at(self, offset: int) -> Header | None:
        """The header here, with its frame's size."""
        header = header_of(head := self._file.at(offset, 4)) if offset + 4 <= self._end else None
        if not header or header.size:
            return header
        if header.kind[0] != 3:  # Quiet PCM is full of bytes that would pass for this.
            return None
        if not self._free_size:
            places = self._file.places(head[:2], offset + header.tag_offset, offset + _MOST_FRAME_BYTES)
            same = (at for at in places if (header_of(self._file.at(at, 4)) or ())[:2] == header[:2])
            self._free_size = next(same, offset + header.padding) - offset - header.padding
        return header._replace(size=self._free_size + header.padding) if self._free_size else None

    def start_chain(self, offset: int, least: int = _SURE_CHAIN) -> bool:
        """Whether frames of one kind follow one another from here: `least`, or all up to the end."""
        self._free_size, kinds = 0, set[tuple[int, int, int]]()
        for count in range(least):
            if not (header := self.at(offset)):
                return count > 1 and len(kinds) == 1 and after_padding(self._file, offset)[0] >= self._end
            kinds.add(header.kind)
            offset += header.size
        return len(kinds) == 1

    def next_chain(self, start: int, stop: int, least: int = _SURE_CHAIN) -> int | None:
        """The first offset from `start` up to `stop` at which a chain starts."""
        free_size = self._free_size
        places = self._file.places(b"\xff", start, min(stop, self._end))
        found = next((at for at in places if self.start_chain(at, least)), None)
        self._free_size = self._free_size if found is not None else free_size
        return found

    def has_tag(self, offset: int) -> bool:
        """Whether the frame here is a length header, and so the first of a file."""
        return bool((header := self.at(offset)) and self.tag_in(offset, header))

    def tag_in(self, offset: int, header: Header) -> bytes:
        """The start of the length header in this frame, if it is one."""
        tag = self._file.at(offset + header.tag_offset, 16)
        return tag if tag[:4] in (b"Xing", b"Info") and header.kind[0] == 3 and len(tag) == 16 else b""


def first_frame(file: Window, start: int, end: int, is_likely: bool = True) -> int | None:
    """Where MPEG audio starts, at `start` or soon after. Where a tag or a header makes it likely, that may be later."""
    frames = _Frames(file, end)
    if frames.start_chain(start, 3):
        return start
    if is_likely:
        return frames.next_chain(start, start + MOST_MISSED_TAG_BYTES, _LONG_CHAIN)
    found = frames.next_chain(start, start + _MOST_JUNK, _LONG_CHAIN)
    # A short chain counts if it ends with the file, which happens by chance in PCM.
    return found if found is not None and mpeg_starts(file, found) else None


def mpeg_source(file: Window, start: int, end: int, stack: contextlib.ExitStack) -> Source:
    """The source for the frames from `start` up to `end`."""
    warnings: list[str] = []
    first = first_frame(file, start, end)
    if first is None:
        raise DecodingError("MP3", 0, 1, "it has no frames")
    if not is_blank(file, start, first):
        warnings.append(f"the {first - start} bytes before its first whole frame were left out")
    runs = _runs(file, first, end, warnings)
    source = in_turn(_sources(file, runs, warnings), stack)
    source.expected_length = sum(run.frames * run.header.samples for run in runs)
    return source


def _runs(file: Window, offset: int, end: int, warnings: list[str]) -> list[_Run]:
    frames, runs = _Frames(file, end), list[_Run]()
    header = frames.at(offset)
    while header:
        stop = offset + header.size
        following = frames.at(stop)
        if following and following.kind != header.kind and not frames.start_chain(stop):
            following = None
        # A frame that was cut is followed by no other where it should be, and perhaps by one too early.
        resume = stop if following else frames.next_chain(offset + 4, stop)
        is_whole = stop <= end and resume in (None, stop)
        if not runs or header.kind != runs[-1].header.kind or (is_whole and frames.tag_in(offset, header)):
            runs.append(_Run(offset, header))
        run = runs[-1]
        if is_whole:
            extend(run.parts, offset, stop)
            run.frames, run.size = run.frames + 1, run.size + header.size
        if resume is None and stop < end:
            after, tagged = after_padding(file, stop)
            resume = after if frames.start_chain(after, 3) else frames.next_chain(after, end)
            if resume is None:
                warnings += leftover_warnings(file, stop, end)
            elif not is_blank(file, after, resume) or (after > stop and not tagged and not frames.has_tag(resume)):
                run.gap = run.frames if run.gap is None else run.gap
        if not is_whole:
            run.is_cut, run.gap = resume is None, run.frames if run.gap is None and resume else run.gap
        offset, header = resume or end, following or frames.at(resume or end)
    return runs


def _sources(file: Window, runs: list[_Run], warnings: list[str]) -> Generator[Source, None, None]:
    before = 0
    for run in runs:
        header = run.header
        tag = _Frames(file, file.spool()).tag_in(run.start, header)
        frames, parts, samplerate = run.frames - bool(tag), run.parts, header.kind[1]
        promised = int.from_bytes(tag[8:12], "big") if tag and tag[7] & 1 else 0
        if frames <= 0 or (run.frames < _LEAST_FRAMES and len(runs) == 1):
            continue
        if promised:
            # Some encoders count the first frame too.
            told = promised if 0 <= promised - frames <= 1 else frames + _SPARE_FRAMES
            fields = told.to_bytes(4, "big") + (run.size % 2**32).to_bytes(4, "big")[: 4 * bool(tag[7] & 2)]
            at, first = run.start + header.tag_offset + 8, parts[0]
            assert isinstance(first, range)
            parts = [range(run.start, at), fields, range(at + len(fields), first.stop), *parts[1:]]
        else:
            parts = [*parts, (run.frames + _SPARE_FRAMES) * (header.size + 4)]  # never read, only measured
        is_short = promised > frames + 1
        if run.gap is not None:
            where = before + (run.gap - bool(tag)) * header.samples
            if is_short and run.gap < run.frames:
                raise DecodingError("MP3", where, samplerate, "frames are missing there")
            warnings.append(
                f"the file is damaged or cut at {in_seconds(where, samplerate)}: bytes there are no whole frame, "
                "and were left out"
            )
        with contextlib.ExitStack() as stack:
            sound = stack.enter_context(Sound(file, parts)) if before else _with_tags(file, parts, run.start, stack)
            source = sound.source(None if promised else frames * header.samples)
            if not before:
                source.warnings = warnings
                if after_padding(file, 0)[1] and OUTER_TAGS_DROPPED not in warnings:
                    warnings.append(OUTER_TAGS_DROPPED)
                if sound.texts() and OUTER_TAGS_DROPPED in warnings:
                    kept = f"only these tags are kept: {', '.join(sound.texts())}; any others are dropped"
                    warnings[warnings.index(OUTER_TAGS_DROPPED)] = kept
            least = frames * header.samples - _MOST_TRIMMED * bool(promised)
            source.blocks = _whole(source.blocks, least, before, samplerate)
            yield source
            before += max(1, sound.count)
        if run.is_cut or is_short:
            warnings.append(truncation(before, samplerate, promised * header.samples if is_short else None))
    if not before:
        raise DataError("the MP3 file is truncated: it ends before any audio; get an intact copy")


def _with_tags(file: Window, parts: list[Part], start: int, stack: contextlib.ExitStack) -> Sound:
    """The frames from `start` on, with the file's ID3 tags for libsndfile to read, unless it stumbles over them."""
    leading = id3v2_size(file.at(0, 10))
    last = file.at(max(0, file.spool() - ID3V1_BYTES), ID3V1_BYTES)
    parts = [*parts, last] if last.startswith(b"TAG") else parts
    if 0 < leading <= min(start, MAX_TAG_BYTES):
        with contextlib.suppress(RefusalError):
            return stack.enter_context(Sound(file, [range(leading), *parts]))
    return stack.enter_context(Sound(file, parts))


def _whole(blocks: Iterator[Samples], least: int, before: int, samplerate: int) -> Iterator[Samples]:
    count = 0
    for block in blocks:
        count += len(block)
        yield block
    if count < least:
        raise DecodingError("MP3", before + count, samplerate, "the rest does not decode")
