"""A lossless .splc file back to the very file that it was made from."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from splinecodec import OptionError
from splinecodec._format import MAX_POSITION, Header
from splinecodec._samples import Samples

from .._audio import Tags
from .._io import Input, Output, about, open_input, open_output, path_of
from .._restore import check_restorable, restore, restored_name, restored_size
from .limits import check_max_samples, check_size
from .progress import Progress, with_progress
from .reports import DecodeReport, size_fields
from .seekable_stream import SeekableStream
from .stream_file import StreamFile
from .strict_decoder import decode_strictly

_FREE_METADATA_BYTES = 2**20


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
    """Open the stream in a file that can seek. Neither its samples nor its original may pass the limit."""
    stream, max_samples = SeekableStream(StreamFile(file)), check_max_samples(max_samples)
    header, length, size = stream.header, stream.length, stream.file.size
    check_size(header.shape, length, size, max_samples)

    def records() -> Iterator[bytes]:
        return (payload for _, payload in stream.metadata())

    def blocks() -> Iterator[Samples]:
        file.seek(0)
        yield from with_progress(decode_strictly(file, jobs, max_samples).blocks, length, progress)

    # The original's other bytes are compressed too, and count as samples where they expand. They are added up one
    # record at a time, so that a refusal need not wait for all to be inflated.
    frame_bytes, excess = header.shape.channels * header.shape.subtype.width, -size - _FREE_METADATA_BYTES
    for payload in records():
        excess += restored_size(header, [payload], length) - length * frame_bytes
        check_size(header.shape, length + excess // frame_bytes, size, max_samples)
    return StreamContents(header, stream.tags(), length, size, records(), blocks())


def restored_path(source: Input, max_samples: int | None = MAX_POSITION) -> Path:
    """The stream's path with its original's suffix. A DataError says why there is no original."""
    path = path_of(source)
    if path is None or (os.path.exists(path) and not os.path.isfile(path)):
        raise OptionError("the input has no file name to derive the output's from; name an output")
    with open_input(path) as file:
        contents = read_contents(file, max_samples, 1, None)
        check_restorable(contents.header, contents.tags)
        return path.with_name(restored_name(path.name, contents.tags))


def write_original(
    source: Input, destination: Output, max_samples: int | None, force: bool, jobs: int, progress: Progress | None
) -> DecodeReport:
    """Rebuild the original. A path gets it only if it matches the hash that was taken at encoding."""
    with open_input(source, seekable=True) as file:
        contents = read_contents(file, max_samples, jobs, progress)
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
