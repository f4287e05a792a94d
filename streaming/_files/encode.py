"""Audio file to .splc file, block by block, with the meter on both ends."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Unpack

from splinecodec import OptionError
from splinecodec._metrics import Meter
from splinecodec._options import Options, make_header

from .._audio import Source, open_source, raw_source
from .._io import STREAM_SUFFIX, Input, Output, about, flush, open_input, open_output, path_of
from .reports import EncodeReport, defined, size_fields
from .stream_writer import StreamWriter

# Called now and then with the work done so far, and with the total if that is known.
Progress = Callable[[int, int | None], None]


def encode_file(
    source: Input,
    destination: Output | None = None,
    *,
    force: bool = False,
    raw: bool = False,
    samplerate: int | None = None,
    channels: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> EncodeReport:
    """Encode an audio file as .splc, in constant memory, and measure the result.

    Args:
        source: a path, bytes or a binary file object, which may be a pipe.
        destination: a path or a binary file object; by default the source's path with .splc.
        force: replace an existing file. The source is never replaced.
        raw: the source is headerless little-endian PCM, of this `samplerate`, `channels` (1) and
            `subtype` ("PCM_16").
        progress: called with the samples done, and their total or None.
        **options: as for `splinecodec.Encoder`; `subtype` follows the file unless it is given.
    """
    if destination is None:
        destination = default_output(source, STREAM_SUFFIX)
    with _open(source, raw, samplerate, channels, options) as audio:
        header = make_header(audio.samplerate, audio.channels, options, audio.subtype.name)
        meter = Meter(header.shape.samplerate, header.shape.subtype)
        with open_output(destination, force, source) as file:
            writer = StreamWriter(header, file, meter)
            writer.metadata(audio.tags.leading_records())
            for block in audio.blocks:
                writer.write(block)
                flush(file)  # Whoever reads a pipe gets each page as it is made.
                if progress:
                    progress(writer.samples, audio.expected_length)
            writer.finish(audio.tags.trailing_records())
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


def check_raw_layout(raw: bool, samplerate: int | None, channels: int | None) -> None:
    """Refuse a layout without `raw`, and `raw` without a layout."""
    if raw and samplerate is None:
        raise OptionError("`raw` needs `samplerate`, and `channels` and `subtype` unless it is mono PCM_16")
    if not raw and (samplerate, channels) != (None, None):
        raise OptionError(
            "`samplerate` and `channels` describe headerless PCM, and go with `raw`; nothing is resampled"
        )


@contextlib.contextmanager
def _open(file: Input, raw: bool, samplerate: int | None, channels: int | None, options: Options) -> Iterator[Source]:
    check_raw_layout(raw, samplerate, channels)
    if samplerate is None:
        with open_source(file) as source:
            yield source
    else:
        shape = make_header(samplerate, 1 if channels is None else channels, options).shape
        with open_input(file) as stream:
            yield raw_source(stream, shape.samplerate, shape.channels, shape.subtype)
