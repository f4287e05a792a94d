"""Whether an existing file holds what it should. Only the content counts: times and sizes prove nothing."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from splinecodec import DataError
from splinecodec._format import MAX_POSITION, Header, PageEncoder, parse_header
from splinecodec._samples import Samples, Shape, convert

from .._audio import Source, open_source, output_format
from .._files.decode import DecodeOptions, open_decoding, write_audio
from .._files.progress import Progress, in_steps, sample_limit
from .._files.recording import Recording
from .._files.restoring import kept_in
from .._io import Input, open_input, read_fully
from .._restore import difference, fidelity

_COMPARED_BYTES = 2**20
_DAMAGED = "it is cut short or damaged"


class Differs(Exception):
    """The file holds something else. The message says what, and speaks of the file as "it"."""


def check_copy(source: Path, copy: Path, progress: Progress | None = None) -> None:
    """Raise Differs unless the two have the same bytes."""
    with open(source, "rb") as one, open(copy, "rb") as other:
        size = os.fstat(one.fileno()).st_size
        while (data := one.read(_COMPARED_BYTES)) == other.read(_COMPARED_BYTES):
            if not data:
                return
            if progress:
                progress(one.tell(), size)
    raise Differs("it has other bytes than its source")


def check_encoded(source: Path, recording: Recording, output: Path, jobs: int, progress: Progress | None) -> bool:
    """Raise Differs unless the stream holds this audio under these options, whichever release wrote it.

    Return whether it restores the source, too.
    """
    wanted, audio = recording.header, recording.audio
    decoding_jobs, decoding_progress = (jobs, progress) if wanted.mode.lossless else (1, None)
    with open(output, "rb") as file:
        with _blamed("it is no whole .splc stream"):
            kept = kept_in(file, MAX_POSITION, decoding_jobs, decoding_progress)
        found, stored = kept.header, _blaming(kept.blocks)
        _check_options(found, wanted)
        if recording.fidelity() and fidelity(found, kept.tags):
            if reason := difference(found, kept.records, stored, source):
                raise Differs(f"it holds another file than its source is now ({reason.removeprefix('it ')})")
            return True
        expected = audio.blocks
        if not found.mode.lossless:  # The wanted header may know more than its bytes, such as what to aim at.
            expected = _coded_again(wanted if wanted.packed == found.packed else found, audio, jobs, progress)
        check_samples(expected, stored, found.shape.samplerate, found.mode.takes_any_float)
    return False


def check_decoded(source: Input, output: Path, wanted: DecodeOptions, jobs: int, progress: Progress | None) -> None:
    """Raise Differs unless the audio file holds what decoding would write, whichever release wrote it."""
    if wanted.restore:
        with open_input(source) as stream:
            kept = kept_in(stream, sample_limit(wanted.max_samples), jobs, progress)
            if reason := difference(kept.header, kept.records, kept.blocks, output):
                raise Differs(reason)
        return None
    format_name = output_format(output, wanted.raw, wanted.format)
    if format_name not in ("WAV", "RAW"):  # Only its writer knows what such a format keeps.
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            write_audio(source, fresh := Path(folder, output.name), wanted, False, jobs, progress)
            with open_source(fresh) as audio:
                return _check_audio_file(audio, output, len(audio.warnings))
    with open_decoding(source, wanted, jobs, progress) as decoding:
        shape = decoding.header.shape
        if format_name == "WAV":
            return _check_audio_file(
                Source(shape.samplerate, shape.channels, shape.subtype, decoding.blocks), output, 0
            )
        with open(output, "rb") as file:
            pieces = map((wanted.coding or shape.subtype).to_bytes, decoding.blocks)
            if any(read_fully(file, len(piece)) != piece for piece in pieces) or file.read(1):
                raise Differs("it holds other samples than these, or another part or coding of them")


def check_samples(source: Iterable[Samples], stored: Iterable[Samples], samplerate: int, every_bit: bool) -> None:
    """Raise Differs unless the samples are equal. With `every_bit`, NaN and the sign of a zero count too."""
    for position, ours, theirs in _side_by_side(source, stored, samplerate):
        if ours.dtype != theirs.dtype:
            ours, theirs = convert(ours, np.float64), convert(theirs, np.float64)
        if every_bit:
            ours, theirs = ours.view(f"u{ours.itemsize}"), theirs.view(f"u{ours.itemsize}")
        if not np.array_equal(ours, theirs):
            first = position + int(np.argmax((ours != theirs).any(axis=1)))
            raise Differs(f"it holds other audio than its source, from {first / samplerate:.2f} s on")


def check_layout(found: Source | Shape, wanted: Source | Shape) -> None:
    """Raise Differs unless the rate, the channels and the sample format agree."""
    has, needs = (f"{x.channels} channel(s) of {x.subtype.name} at {x.samplerate} Hz" for x in (found, wanted))
    if has != needs:
        raise Differs(f"it holds {has}, not {needs}")


def _check_audio_file(expected: Source, output: Path, usual_warnings: int) -> None:
    # Closed without the exception, so that a fault of the source is not given the output's name.
    with contextlib.closing(contextlib.ExitStack()) as stack:
        with _blamed("it cannot be read as audio"):
            found = stack.enter_context(open_source(output))
        check_layout(found, expected)
        check_samples(expected.blocks, _blaming(found.blocks), found.samplerate, True)
        if len(found.warnings) > usual_warnings:
            raise Differs(_DAMAGED)


def _check_options(found: Header, wanted: Header) -> None:
    """The same options may give a stream another mode in another release, under the same name."""
    check_layout(found.shape, wanted.shape)
    wanted = parse_header(wanted.packed)
    same_mode = found.mode.pack() == wanted.mode.pack()
    if found.mode.number != wanted.mode.number:
        same_mode = (found.mode.name, found.mode.options) == (wanted.mode.name, wanted.mode.options)
    if not same_mode or (found.shape, found.effort) != (wanted.shape, wanted.effort):
        used = ", ".join(
            name if value is True else f"{name} {value}" if isinstance(value, str) else f"{name} {value:g}"
            for name, value in found.mode.options.items()
        )
        frame_ms = 1000 * found.shape.frame_length / found.shape.samplerate
        raise Differs(f"it was made with other options ({used}, effort {found.effort}, frames of {frame_ms:.3g} ms)")


def _coded_again(header: Header, audio: Source, jobs: int, progress: Progress | None) -> Iterator[Samples]:
    """What a listener gets of this audio. No lossy stream can be shown to be right but by being the same."""
    encoder = PageEncoder(header, jobs=jobs, listens=True)
    for block in in_steps(audio.blocks, header.shape.page_length * jobs):
        yield from (batch.decoded for batch in encoder.push(block) if batch.decoded is not None)
        if progress:
            progress(encoder.writer.position, audio.expected_length)
    yield from (batch.decoded for batch in encoder.last() if batch.decoded is not None)


def _side_by_side(
    source: Iterable[Samples], stored: Iterable[Samples], samplerate: int
) -> Iterator[tuple[int, Samples, Samples]]:
    """Pieces of equal length from both, after their first sample's number. Other lengths in all raise Differs."""
    position, others = 0, filter(len, stored)
    held: Samples | None = None
    for block in source:
        while len(block):
            if (held is None or not len(held)) and (held := next(others, None)) is None:
                raise Differs(f"it ends at {position / samplerate:.2f} s, before its source does")
            count = min(len(block), len(held))
            yield position, block[:count], held[:count]
            position, block, held = position + count, block[count:], held[count:]
    if (held is not None and len(held)) or next(others, None) is not None:
        raise Differs(f"it goes on past {position / samplerate:.2f} s, where its source ends")


@contextlib.contextmanager
def _blamed(reason: str) -> Iterator[None]:
    """Tell a fault of the file that is being checked from one of its source."""
    try:
        yield
    except DataError:
        raise Differs(reason) from None


def _blaming(blocks: Iterable[Samples]) -> Iterator[Samples]:
    with _blamed(_DAMAGED):
        yield from blocks
