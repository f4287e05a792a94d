"""Opens an audio file by what it holds. Its name counts only for bare telephone audio."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from splinecodec import DataError

from .._io import TELEPHONE_SUFFIXES, Input, open_input, suffix_of
from .container import Container
from .container_source import compressed_source, uncompressed_source
from .junk import is_filler
from .padding import MOST_MISSED_TAG_BYTES, OUTER_TAGS_DROPPED, after_padding
from .riff import Wav, Wave64
from .signatures import SIGNATURE_BYTES, STREAM, file_starts, find_file, format_of
from .source import Source, SourceListener
from .window import Window


@contextlib.contextmanager
def open_source(file: Input, listener: SourceListener | None = None, *, track: int | None = None) -> Iterator[Source]:
    """Open audio for reading. A DataError from within the block gains the file's name.

    `track` picks one of several audio tracks, counting from 1.
    """
    with open_input(file) as stream, contextlib.ExitStack() as stack:
        window = Window(stream, stack)
        start, tagged = after_padding(window, 0)
        name = format_of(head := window.at(start, SIGNATURE_BYTES))
        suffix = suffix_of(file)
        if suffix in TELEPHONE_SUFFIXES and head and not (tagged or name == STREAM or file_starts(head)):
            from .telephone import telephone_source

            yield telephone_source(window, suffix[1:], stack)
            return
        if not (kind := _container_named(name)):
            yield _other_source(window, start, name, tagged, listener or SourceListener(), stack)
            return
        container = kind(window, start)
        if packing := container.layout.packing:
            yield uncompressed_source(container, packing, listener or SourceListener())
        else:
            yield compressed_source(container, str(container.layout.coding), stack)


def _container_named(name: str | None) -> type[Container] | None:
    """The reader of a format with a header and then samples. WAV is spared the import of the others."""
    if name == Wav.name:
        return Wav
    from .apple import Aiff, Caf
    from .plain_headers import Au, Sphere

    kinds: list[type[Container]] = [Wave64, Aiff, Caf, Au, Sphere]
    return next((kind for kind in kinds if kind.name == name), None)


def _other_source(
    file: Window, start: int, name: str | None, tagged: bool, listener: SourceListener, stack: contextlib.ExitStack
) -> Source:
    """The source for a file whose frames must be found first. That takes a file, so a pipe is copied."""
    from .flac_source import flac_source
    from .mpeg import first_frame, mpeg_source
    from .ogg import ogg_source
    from .rare import rare_source

    if name == STREAM:
        raise DataError("this is a .splc stream, not an audio file; decode it first")
    if not (end := file.spool()):
        raise DataError("the file is empty; check that it is the right one")
    if tagged and start >= end:
        raise DataError("the file is truncated: it ends within or just after a tag, before any audio; check the file")
    if not name and first_frame(file, start, end, is_likely=tagged) is not None:
        return mpeg_source(file, start, end, stack)
    found = None if name else find_file(file.at(start, MOST_MISSED_TAG_BYTES), "FLAC")
    if found and (tagged or is_filler(front := file.at(start, found)) or front.isspace()):
        start, name = start + found, "FLAC"
    if name == "FLAC":
        source = flac_source(file, start, listener, stack)
    elif name == "Ogg":
        source = ogg_source(file, start, stack)
    else:
        start *= bool(name or tagged)  # Zeros may be part of a format that is not known here.
        source = rare_source(file, start, end, name, stack)
    if tagged:
        source.warnings.append(OUTER_TAGS_DROPPED)
    return source
