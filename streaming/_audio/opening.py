"""Opens an audio file by what it holds. Its name counts only for bare telephone audio."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from numbers import Integral

from splinecodec import DataError, OptionError

from .._io import TELEPHONE_SUFFIXES, Input, name_of, open_input, suffix_of
from .byte_reader import ByteReader
from .outer_tags import after_padding
from .pcm import CONTAINERS, Rifx, pcm_source
from .signatures import SIGNATURE_BYTES, STREAM, file_starts, format_of
from .source import Source, SourceListener, check_track


@contextlib.contextmanager
def open_source(
    file: Input, listener: SourceListener | None = None, *, track: int | None = None, realtime: bool = False
) -> Iterator[Source]:
    """Open audio for reading. A DataError from within the block gains the file's name.

    Args:
        track: which of several audio tracks to read, counting from 1.
        realtime: hand out a pipe's uncompressed audio as it arrives, though tags at its end may then pass for audio.
    """
    if track is not None and (isinstance(track, bool) or not isinstance(track, Integral) or track < 1):
        raise OptionError(f"`track` must be a whole number from 1 on, not {track!r}")
    with open_input(file) as stream, contextlib.ExitStack() as stack:
        reader, listener = ByteReader(stream, stack, realtime), listener or SourceListener()
        start, tagged = after_padding(reader, 0)
        name = format_of(head := reader.at(start, SIGNATURE_BYTES))
        if name == STREAM:
            raise DataError("this is a .splc stream, not an audio file; decode it first")
        is_telephone = suffix_of(file) in TELEPHONE_SUFFIXES and head and not (tagged or file_starts(head))
        kind = Rifx if name and head.startswith(b"RIFX") else CONTAINERS.get(name)
        container = kind(reader, start) if kind else None
        if container and container.layout.packing:
            check_track(track, 1)
            yield pcm_source(container, container.layout.packing, listener)
            return
        if not (end := reader.spool()):  # Decoders jump about in a file, so a pipe is copied.
            raise DataError("the file is empty; check that it is the right one")
        if tagged and start >= end:
            raise DataError(
                "the file is truncated: it ends within or just after a tag, before any audio; check the file"
            )

        from .compressed import CompressedFile

        compressed = CompressedFile(reader, track, stack)
        if container:
            yield compressed.in_container(container)
        elif is_telephone:
            yield compressed.telephone(suffix_of(file)[1:])
        else:
            yield compressed.by_content(start, tagged, listener, name_of(file))
