"""Audio file to .splc file, block by block, with the meter on both ends."""

import contextlib
import os
from pathlib import Path
from typing import BinaryIO, Unpack

from splinecodec import DataError, OptionError
from splinecodec._float_state import with_default_floats
from splinecodec._format import thread_count
from splinecodec._metrics import Meter
from splinecodec._options import Options

from .._io import STREAM_SUFFIX, Input, Output, about, flush, open_output, path_of, would_wait
from .encoder_input import EncodeOptions, EncoderInput, open_encoder_input
from .progress import Progress, in_steps
from .reports import EncodeReport, encode_report
from .stream_writer import StreamWriter

_MUCH_LARGER, _LEAST_GROWTH_BYTES = 1.5, 2**12


@with_default_floats
def encode_file(
    source: Input,
    destination: Output | None = None,
    *,
    force: bool = False,
    raw: bool = False,
    samplerate: int | None = None,
    channels: int | None = None,
    track: int | None = None,
    max_samples: int | None = None,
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
        track: which of several audio tracks to take, from 1.
        max_samples: for a source that is a .splc stream, as for `decode_file`.
        jobs: the cores to use, or None for all. The result does not depend on it.
        progress: called with the samples done, and their total or None.
        **options: as for `splinecodec.Encoder`; `subtype` follows the file unless it is given.
    """
    if destination is None:
        destination = default_stream_path(source)
    encoding, threads = EncodeOptions(options, raw, samplerate, channels, max_samples, track), thread_count(jobs)
    with open_encoder_input(source, encoding) as recording, open_output(destination, force, source) as file:
        return write_stream(source, recording, file, threads, progress)


@with_default_floats
def write_stream(
    source: Input, recording: EncoderInput, file: BinaryIO, jobs: int, progress: Progress | None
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
    source_bytes = recording.file.seek(0, os.SEEK_END) if recording.file.seekable() else None
    warnings = (about(source, text) for text in [*audio.warnings, *_growth_warnings(writer.size, source_bytes)])
    return encode_report(header, writer.samples, writer.size, meter, warnings, source_bytes)


def _growth_warnings(size: int, source_bytes: int | None) -> list[str]:
    if not source_bytes or size < _MUCH_LARGER * source_bytes + _LEAST_GROWTH_BYTES:
        return []
    return [
        f"the stream is {size / source_bytes:.1f} times as large as this source, which is compressed already; "
        "keep the source instead, or ask for a lower rate with `kbps`"
    ]


def default_stream_path(source: Input) -> Path:
    """The source's path with .splc. If that holds another recording of the same stem, the source's suffix stays."""
    path, with_both = default_output(source, STREAM_SUFFIX), Path(f"{path_of(source)}{STREAM_SUFFIX}")
    if path.is_file() and path != path_of(source):
        from .restoring import restored_path

        with contextlib.suppress(DataError):
            if restored_path(path).name != with_both.stem:
                return with_both
    return path


def default_output(source: Input, suffix: str) -> Path:
    """The source's path with another suffix."""
    path = path_of(source)
    if path is None or not path.name:
        raise OptionError("the input has no file name to derive the output's from; name an output")
    return path.with_suffix(suffix)
