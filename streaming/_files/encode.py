"""Audio file to .splc file, block by block, with the meter on both ends."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO, Unpack

from splinecodec import OptionError
from splinecodec._format import thread_count
from splinecodec._metrics import Meter
from splinecodec._options import Options

from .._io import STREAM_SUFFIX, Input, Output, about, flush, open_output, path_of, would_wait
from .progress import Progress, in_steps
from .recording import Encoding, Recording, open_recording
from .reports import EncodeReport, defined, size_fields
from .stream_writer import StreamWriter


def encode_file(
    source: Input,
    destination: Output | None = None,
    *,
    force: bool = False,
    raw: bool = False,
    samplerate: int | None = None,
    channels: int | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> EncodeReport:
    """Encode an audio file as .splc, in constant memory, and measure the result.

    Args:
        source: a path, bytes or a binary file object, which may be a pipe. It may hold a .splc stream.
        destination: a path or a binary file object; by default the source's path with .splc.
        force: replace an existing file. The source is never replaced.
        raw: the source has no header. It has this `samplerate`, `channels` (1) and `subtype`:
            little-endian PCM ("PCM_16"), or "ULAW", "ALAW" or "PCM_S8".
        jobs: the cores to use, or None for all. The result does not depend on it.
        progress: called with the samples done, and their total or None.
        **options: as for `splinecodec.Encoder`; `subtype` follows the file unless it is given.
    """
    if destination is None:
        destination = default_output(source, STREAM_SUFFIX)
    encoding, threads = Encoding(options, raw, samplerate, channels), thread_count(jobs)
    with open_recording(source, encoding) as recording, open_output(destination, force, source) as file:
        return write_stream(source, recording, file, threads, progress)


def write_stream(
    source: Input, recording: Recording, file: BinaryIO, jobs: int, progress: Progress | None
) -> EncodeReport:
    """Encode an open source into an open output."""
    audio, header, done = recording.audio, recording.header, 0
    meter = Meter(header.shape.samplerate, header.shape.subtype)
    writer = StreamWriter(header, file, meter, jobs=jobs)
    writer.metadata(recording.leading_records())
    for block in in_steps(audio.blocks, header.shape.page_length * jobs):
        writer.write(block)
        if would_wait(recording.file):  # Whoever reads a pipe gets each page as it is made.
            writer.drain()
        flush(file)
        done += len(block)
        if progress:
            progress(done, audio.expected_length)
    writer.finish(recording.trailing_records())
    return EncodeReport(
        **size_fields(header, writer.samples, writer.size),
        sqnr_db=defined(meter.sqnr_db),
        segmental_sqnr_db=defined(meter.segmental_sqnr_db),
        warnings=tuple(about(source, warning) for warning in audio.warnings),
    )


def default_output(source: Input, suffix: str) -> Path:
    """The source's path with another suffix."""
    path = path_of(source)
    if path is None or not path.name:
        raise OptionError("the input has no file name to derive the output's from; name an output")
    return path.with_suffix(suffix)
