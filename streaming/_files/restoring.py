"""A lossless .splc file back to the very file that it was made from."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from splinecodec import OptionError
from splinecodec._format import Header
from splinecodec._samples import Samples

from .._audio import Tags
from .._io import Input, Output, about, open_input, open_output, path_of
from .._restore import check_restorable, restore, restored_name
from .progress import Progress, check_size, watched
from .reports import DecodeReport, size_fields
from .seek import WholeStream
from .stream_file import StreamFile
from .stream_reader import decode_strictly


@dataclass(frozen=True)
class Kept:
    """What a stream keeps of its original. Read all of `records` before the first of `blocks`."""

    header: Header
    tags: Tags
    length: int
    size: int
    records: Iterator[bytes]
    blocks: Iterator[Samples]


def kept_in(file: BinaryIO, limit: int, jobs: int, progress: Progress | None) -> Kept:
    """Open the stream in a file that can seek, and that stands at its byte 0."""
    opened = StreamFile(file)
    stream = WholeStream(opened)
    check_size(stream.header, stream.length, limit)

    def blocks() -> Iterator[Samples]:
        opened.rewind()
        yield from watched(decode_strictly(file, jobs).blocks, stream.header, stream.length, limit, progress)

    records = (payload for _, payload in stream.metadata())
    return Kept(stream.header, stream.tags(), stream.length, opened.size, records, blocks())


def restored_path(source: Input) -> Path:
    """The stream's path with its original's suffix. A DataError says why there is no original."""
    path = path_of(source)
    if path is None or (os.path.exists(path) and not os.path.isfile(path)):
        raise OptionError("the input has no file name to derive the output's from; name an output")
    with open_input(path) as file:
        stream = WholeStream(StreamFile(file))
        check_restorable(stream.header, tags := stream.tags())
        return path.with_name(restored_name(path.name, tags))


def write_original(
    source: Input, destination: Output, limit: int, force: bool, jobs: int, progress: Progress | None
) -> DecodeReport:
    """Rebuild the original. A path gets it only if it matches the hash that was taken at encoding."""
    with open_input(source, seekable=True) as file:
        kept = kept_in(file, limit, jobs, progress)
        check_restorable(kept.header, kept.tags)
        with open_output(destination, force, source) as output:
            warnings = restore(kept.header, kept.records, kept.blocks, output)
    own = Path(restored_name("stream.splc", kept.tags)).suffix
    if own and (path := path_of(destination)) and path.suffix.lower() not in ("", own.lower()):
        warnings.append(f"its original was a {own} file, and so is {path.name}, in spite of that name")
    return DecodeReport(
        **size_fields(kept.header, kept.length, kept.size),
        damaged=(),
        warnings=tuple(about(source, text) for text in warnings),
    )
