"""Opens an audio file by what it holds. Its name counts only for bare telephone audio."""

import contextlib
from collections.abc import Iterator

from splinecodec import DataError

from .._io import Input, name_of, open_input
from .byte_reader import ByteReader
from .outer_tags import after_padding
from .pcm import CONTAINERS, pcm_source
from .signatures import SIGNATURE_BYTES, file_starts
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
    with open_input(file) as stream, contextlib.ExitStack() as stack:
        reader, listener = ByteReader(stream, stack, realtime), listener or SourceListener()
        start, tagged = after_padding(reader, 0)
        if (head := reader.at(start, SIGNATURE_BYTES)).startswith(b"SPLC"):
            raise DataError("this is a .splc stream, not an audio file; decode it first")
        if not head and (tagged or not start):
            raise DataError("the file is empty, or is truncated before any audio; check that it is the right one")
        container = kind(reader, start) if (kind := CONTAINERS.get(file_starts(head))) else None
        if container and container.packing:
            check_track(track, 1)
            yield pcm_source(container, container.packing, listener)
            return

        from .compressed.reader import CompressedFile

        compressed = CompressedFile(reader, track, listener, stack)
        yield compressed.in_container(container) if container else compressed.source(start, tagged, name_of(file))
