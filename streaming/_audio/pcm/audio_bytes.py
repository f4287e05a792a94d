"""Reads the bytes of a container's audio, and finds where they end.

The file is read front to back, so that a pipe is read just as a file is.

Sizes are often wrong: a writer on a pipe cannot know them, one that crashes never fills them in,
and past 4 GB they wrap. So the audio is taken to end where the file does, or where something starts
that is clearly not audio, and the declared size only says where to look for that first.
"""

from collections.abc import Iterator

from splinecodec import DataError

from ..byte_reader import AUDIO_BYTES
from ..outer_tags import TAG_MARKS, tag_size
from ..signatures import MARKS, SIGNATURE_BYTES, file_starts, joined_error
from .container import UNKNOWN_SIZE, Container
from .trailing_bytes import COMPARED_SAMPLES, is_junk

SIZES_WRAP_AT = 2**32
_NO_LIMIT = 2**62
# So much is held back, in case the file ends in chunks. On a pipe it is a delay.
_MARGIN, _LIVE_MARGIN = 2**20, 2**13


class AudioReader:
    """Hands out a container's audio, cut at multiples of `frame_bytes`."""

    def __init__(self, container: Container, frame_bytes: int) -> None:
        self._container, self._file, self._finder = container, container.file, container.finder
        self._frame_bytes = frame_bytes
        self.position = container.audio_start  # after the bytes that were handed out
        self.size = 0  # of the audio so far, with any last frame that is not whole
        self._second_file: int | None = None

    def __iter__(self) -> Iterator[bytes]:
        file, declared, kept = self._file, self._container.declared, COMPARED_SAMPLES * self._frame_bytes
        end, last = self._container.audio_start + declared, b""
        # Where the size proves right, there is no need to search the samples for another file's header.
        trusted = file.can_jump and file.reach(end) >= end and self._finder.audio_stops(end, declared)
        for data in self._until(end, search=not trusted):
            last = (last + data[-kept:])[-kept:]
            yield data
        if self.size == declared and not trusted and self._goes_on(end, last):
            yield from self._until(_NO_LIMIT, search=True)
        if self._second_file is not None and self.size != declared:
            raise joined_error(self._second_file)

    def warnings(self, bytes_per_second: float) -> list[str]:
        """What is wrong with the declared size, once all the audio is read."""
        declared = self._container.declared
        found, promised = (f"{size / bytes_per_second:.2f} s ({size} bytes)" for size in (self.size, declared))
        if self._container.size_is_known and self.size < declared:
            return [f"the file is truncated: its header promises {promised} of audio, and {found} were read"]
        if self._container.size_is_known and (self.size - declared) % SIZES_WRAP_AT:
            return [f"its header covers {promised}, but {found} follow, as when it is never closed; all was read"]
        if any(rest := self._file.at(self.position, self.size % self._frame_bytes)):
            return [f"the audio ends {len(rest)} byte(s) into a sample, which was left out"]
        return []

    def _goes_on(self, end: int, last: bytes) -> bool:
        """Whether more audio follows all that is declared, which ends at `end` with these `last` bytes."""
        container = self._container
        if self._file.is_realtime and not container.declared:
            return True
        if self._finder.audio_stops(end, container.declared):
            return False
        if not container.size_is_known or self.position != end:  # No closed file ends within a sample.
            return True
        if not last and not (container.is_complete and any(self._file.at(end, SIGNATURE_BYTES))):
            return True
        if not is_junk(self._file, end, last, container.packing, container.is_complete):
            return True
        # Silence looks like filler, but no padding is so long that the size could have wrapped.
        return self._file.reach(end + SIZES_WRAP_AT) >= end + SIZES_WRAP_AT

    def _until(self, limit: int, search: bool) -> Iterator[bytes]:
        file, frame, margin = self._file, self._frame_bytes, _LIVE_MARGIN if self._file.is_live else _MARGIN
        step, searched = max(frame, AUDIO_BYTES - AUDIO_BYTES % frame), self.position
        if file.is_realtime:
            margin, search = 0, False
        in_declared = self._container.size_is_known and limit < _NO_LIMIT
        while True:
            start = self.position
            end = file.reach(min(limit, start + frame + margin))
            if end < limit and end < start + frame + margin:
                limit = self._end_before(end)
            stop = min(limit if end >= limit else end - margin, start + step)
            if search and (found := self._other_file_or_tag(searched, stop, tags_too=not in_declared)) is not None:
                if in_declared:  # If the size is right after all, the header was only part of the sound.
                    self._second_file, search = found, False
                else:
                    stop = limit = self._end_before(found - 8 if file.at(found - 8, 4).lower() == b"id3 " else found)
            searched = stop
            self.size = stop - self._container.audio_start
            if size := (stop - start) // frame * frame:
                data, self.position = file.at(start, size), start + size
                if len(data) < size:
                    raise DataError("the file became shorter while it was read; encode it when nothing writes to it")
                file.release(self.position)
                yield data
            if stop == limit:
                return

    def _other_file_or_tag(self, start: int, stop: int, tags_too: bool) -> int | None:
        """Where another file or a tag starts among the samples. Compressed ones may well hold such things."""
        file, is_pcm = self._file, bool(self._container.packing)
        for place, mark in file.marks((*MARKS, *TAG_MARKS), start, stop + max(MARKS.values())):
            if not start <= (at := place - MARKS.get(mark, 0)) < stop:
                continue
            if (name := file_starts(file.at(at, SIGNATURE_BYTES))) and (is_pcm or name == self._container.name):
                return at
            size = tag_size(file, at) if tags_too and is_pcm else 0
            if size and file.reach(at + size) >= at + size and self._finder.audio_stops(at + size, size):
                return at
        return None

    def _end_before(self, end: int) -> int:
        """Where the audio stops, if the file ends at `end`."""
        end = self._finder.start_of_tail(self.position, end)
        container, packing = self._container, self._container.packing
        # A writer on a pipe pads an odd number of bytes. Where that makes a whole sample, it shows as a jump.
        if self._frame_bytes > 1 or (end - container.audio_start) % 2 or end - 2 < self.position:
            return end
        if not packing or not container.chunks or (container.size_is_known and container.declared):
            return end
        before, last = packing.samples(data := self._file.at(end - 2, 2)).tolist()
        pads = container.declared != UNKNOWN_SIZE or not self._file.ends_at(end)  # FFmpeg gives this size, and no pad.
        return end - 1 if pads and not data[1] and last and abs(last - before) > abs(last) // 4 else end
