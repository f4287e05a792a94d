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
from .limits import check_max_samples, check_size
from .progress import Progress, with_progress
from .reports import DecodeReport, size_fields
from .seek import WholeStream
from .stream_file import StreamFile
from .strict_decoder import decode_strictly


@dataclass(frozen=True)
class StreamContents:
    """A stream's metadata records and its samples. Read all of `records` before the first of `blocks`."""

    header: Header
    tags: Tags
    length: int
    size: int
    records: Iterator[bytes]
    blocks: Iterator[Samples]


def read_contents(file: BinaryIO, max_samples: int | None, jobs: int, progress: Progress | None) -> StreamContents:
    """Open the stream in a file that can seek, and that stands at its byte 0."""
    opened = StreamFile(file)
    stream = WholeStream(opened)
    check_size(stream.header.shape, stream.length, opened.size, check_max_samples(max_samples))

    def blocks() -> Iterator[Samples]:
        opened.rewind()
        yield from with_progress(decode_strictly(file, jobs, max_samples).blocks, stream.length, progress)

    records = (payload for _, payload in stream.metadata())
    return StreamContents(stream.header, stream.tags(), stream.length, opened.size, records, blocks())


Kept = StreamContents
kept_in = read_contents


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
    source: Input, destination: Output, max_samples: int | None, force: bool, jobs: int, progress: Progress | None
) -> DecodeReport:
    """Rebuild the original. A path gets it only if it matches the hash that was taken at encoding."""
    with open_input(source, seekable=True) as file:
        contents = read_contents(file, max_samples, jobs, progress)
        check_restorable(contents.header, contents.tags)
        with open_output(destination, force, source) as output:
            warnings = restore(contents.header, contents.records, contents.blocks, output)
    own = Path(restored_name("stream.splc", contents.tags)).suffix
    if own and (path := path_of(destination)) and path.suffix.lower() not in ("", own.lower()):
        warnings.append(f"its original was a {own} file, and so is {path.name}, in spite of that name")
    return DecodeReport(
        **size_fields(contents.header, contents.length, contents.size),
        damaged=(),
        warnings=tuple(about(source, text) for text in warnings),
    )
