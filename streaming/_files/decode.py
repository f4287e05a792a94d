""".splc file to audio file, block by block: whole, in part, or as far as it is intact."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from splinecodec import DataError, OptionError
from splinecodec._errors import real_number
from splinecodec._float_state import with_default_floats
from splinecodec._format import thread_count
from splinecodec._samples import Coding

from .._audio import Tags, open_sink, output_format, raw_coding
from .._io import Input, Output, about, coding_warnings, flush, open_input
from .encode import default_output
from .limits import check_max_samples, check_size
from .progress import Progress, with_progress
from .reports import DecodeReport, size_fields
from .seekable_stream import SeekableStream
from .stream_file import StreamFile
from .strict_decoder import Decoding, decode_strictly

_MAX_SECONDS = 1e12


@dataclass(frozen=True)
class DecodeOptions:
    """What to make of a stream, as `decode_file` explains. It is checked when made."""

    restore: bool = False
    raw: bool = False
    subtype: str | None = None
    format: str | None = None
    start: float | None = None
    duration: float | None = None
    recover: bool = False
    max_samples: int | None = None

    def __post_init__(self) -> None:
        check_max_samples(self.max_samples)
        output_format("", self.raw, self.format)
        if self.subtype is not None:
            raw_coding(self.subtype)
        others: dict[str, object] = {"raw": self.raw or None, "recover": self.recover or None, "subtype": self.subtype}
        others |= {"format": self.format, "start": self.start, "duration": self.duration}
        if self.restore and (given := [name for name, value in others.items() if value is not None]):
            raise OptionError(f"`restore` gives back the whole original as it was, so leave `{given[0]}` out")
        if self.part and self.recover:
            raise OptionError("`recover` decodes the whole stream, so leave `start` and `duration` out")

    @property
    def part(self) -> tuple[float, float] | None:
        """The start and the duration in seconds, if only a part is wanted."""
        if self.start is None and self.duration is None:
            return None
        return (
            real_number("start", 0 if self.start is None else self.start, 0, _MAX_SECONDS),
            real_number("duration", _MAX_SECONDS if self.duration is None else self.duration, 0, _MAX_SECONDS),
        )

    @property
    def suffix(self) -> str:
        """That of an output which the caller does not name."""
        return "." + (self.format or ("raw" if self.raw else "wav")).lower().removeprefix(".")

    def output_for(self, source: Input) -> Path:
        """The path of an output which the caller does not name."""
        if self.restore:
            from .restoring import restored_path

            return restored_path(source, self.max_samples)
        return default_output(source, self.suffix)

    @property
    def coding(self) -> Coding | None:
        """That of headerless output, if it is not the stream's own."""
        return None if self.subtype is None else raw_coding(self.subtype)


def decode_file(
    source: Input,
    destination: Output | None = None,
    *,
    force: bool = False,
    restore: bool = False,
    raw: bool = False,
    subtype: str | None = None,
    format: str | None = None,
    start: float | None = None,
    duration: float | None = None,
    recover: bool = False,
    max_samples: int | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> DecodeReport:
    """Decode a .splc stream to an audio file in the source's sample format, in constant memory.

    Args:
        source: a path, bytes or a binary file object, which may be a pipe.
        destination: a path, whose suffix picks the format, or a binary file object, which gets WAV.
            By default the source's path with the format's suffix.
        force: replace an existing file. The source is never replaced.
        restore: rebuild the file that a lossless stream was made from, byte for byte, by default
            with its own suffix. FLAC comes back with the same samples and comments.
        raw: write the samples without a header.
        subtype: their coding, with `raw`: "ULAW", "ALAW", "PCM_S8", or a little-endian PCM such as "PCM_24".
        format: the format where no suffix says it, such as "flac".
        start, duration: the part to decode, in seconds.
        recover: decode every intact page of a damaged stream, with silence for what is lost.
        max_samples: refuse to write more samples than this over all channels. By default, the audio may take
            4 GiB plus 4000 times the size of the stream.
        jobs: the cores to use, or None for all.
        progress: called with the samples done, and their total or None.
    """
    wanted = DecodeOptions(restore, raw, subtype, format, start, duration, recover, max_samples)
    return write_audio(source, destination, wanted, force, thread_count(jobs), progress)


@with_default_floats
def write_audio(
    source: Input, destination: Output | None, wanted: DecodeOptions, force: bool, jobs: int, progress: Progress | None
) -> DecodeReport:
    """`decode_file`, with its options checked."""
    if destination is None:
        destination = wanted.output_for(source)
    if wanted.restore:
        from .restoring import write_original

        return write_original(source, destination, wanted.max_samples, force, jobs, progress)
    format_name, done = output_format(destination, wanted.raw, wanted.format), 0
    with open_decoding(source, wanted, jobs, progress) as decoding:
        shape, tags = decoding.header.shape, decoding.tags
        with open_sink(destination, format_name, shape, tags, decoding.length, force, source, wanted.coding) as sink:
            for block in decoding.blocks:
                sink.write(block)
                flush(destination)  # Whoever reads a pipe gets each page as it comes.
                done += len(block)
    if format_name == "RAW":
        sink.warnings += coding_warnings(destination, (wanted.coding or shape.subtype).name)
    return DecodeReport(
        **size_fields(decoding.header, done, decoding.bytes_used()),
        damaged=tuple(decoding.damaged),
        warnings=tuple(about(source, text) for text in decoding.warnings + tags.warnings() + sink.warnings),
    )


@contextlib.contextmanager
def open_decoding(source: Input, wanted: DecodeOptions, jobs: int, progress: Progress | None) -> Iterator[Decoding]:
    """The wanted audio of a stream. Its blocks keep to the limit, and report their progress."""
    part, max_samples = wanted.part, wanted.max_samples
    with open_input(source, seekable=wanted.recover or part is not None) as file:
        if wanted.recover:
            decoding = _recovered(StreamFile(file), max_samples)
        elif part:
            decoding = _excerpt(StreamFile(file), *part, max_samples)
        else:
            decoding = decode_strictly(file, jobs, max_samples)
        decoding.blocks = with_progress(decoding.blocks, decoding.length, progress)
        yield decoding


def _excerpt(file: StreamFile, start_seconds: float, duration_seconds: float, max_samples: int | None) -> Decoding:
    stream = SeekableStream(file)
    samplerate = stream.header.shape.samplerate
    start, count = (math.floor(seconds * samplerate + 0.5) for seconds in (start_seconds, duration_seconds))
    if start and start >= stream.length:
        raise OptionError(f"`start` is {start_seconds:g} s, but the audio ends at {stream.length / samplerate:g} s")
    stop = min(start + count, stream.length)
    check_size(stream.header.shape, stop - start, file.size, max_samples)
    tags, warnings = Tags(), []
    with contextlib.suppress(DataError):  # Damage outside the part must not stand in its way.
        tags = stream.tags()
    if start and tags.names:
        warnings.append(f"metadata was dropped ({', '.join(tags.names)}): its times would be wrong for an excerpt")
        tags = tags.without_chunks()
    blocks = (block[max(0, start - first) : stop - first] for first, block in stream.blocks(start, stop))
    return Decoding(stream.header, blocks, stop - start, lambda: stream.bytes_decoded, tags, warnings=warnings)


def _recovered(file: StreamFile, max_samples: int | None) -> Decoding:
    from .recovery.recover import Recovery

    found = Recovery(file)
    check_size(found.header.shape, found.length, file.size, max_samples)
    return Decoding(
        found.header, found.blocks(), found.length, lambda: file.size, found.tags, found.damaged, found.problems
    )
