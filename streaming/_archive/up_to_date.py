"""Whether an existing file holds what it should. Only the content counts: times and sizes prove nothing."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from splinecodec import DataError
from splinecodec._format import MAX_POSITION, Header, Reader, SourceHash, parse_header
from splinecodec._metrics import Meter
from splinecodec._samples import Samples, Shape, convert

from .._audio import Source, open_source, output_format
from .._files.decode import DecodeOptions, open_decoding, write_audio
from .._files.encoder_input import EncoderInput
from .._files.progress import Progress, with_progress
from .._files.restoring import StreamContents, read_contents
from .._io import Input, open_input
from .._restore import Incomplete, difference, is_restorable

_COMPARED_BYTES = 2**20
_DAMAGED = "it is cut short or damaged"


class Differs(Exception):
    """The file holds something else, or cannot be shown not to. The message speaks of the file as "it"."""


class OtherAudio(Differs):
    """The file is intact, and its samples are not its source's."""


def check_copy(source: Path, copy: Path, progress: Progress | None = None) -> None:
    """Raise Differs unless the two have the same bytes."""
    with open_input(source) as one, open(copy, "rb") as other:
        size = os.fstat(one.fileno()).st_size
        while (data := one.read(_COMPARED_BYTES)) == other.read(_COMPARED_BYTES):
            if not data:
                return
            if progress:
                progress(one.tell(), size)
    raise Differs("it has other bytes than its source")


def check_encoded(source: Path, recording: EncoderInput, output: Path, jobs: int, progress: Progress | None) -> bool:
    """Raise Differs unless the stream holds this audio under these options. Return whether it restores the source."""
    audio, restores = recording.audio, False
    with open(output, "rb") as file:
        with _blamed("it is no whole .splc stream"):
            stored = read_contents(file, MAX_POSITION, jobs, progress)  # The source bounds how much is decoded.
        found = stored.header
        check_layout(found.shape, recording.header.shape)
        if is_restorable(found, stored.tags) and not recording.is_stream:
            reason = difference(found, stored.records, _blaming(stored.blocks), source)
            if reason and not isinstance(reason, Incomplete):
                raise OtherAudio(f"it holds another file than its source is now ({reason.removeprefix('it ')})")
            restores = not reason
        elif found.mode.lossless:
            check_samples(audio.blocks, _blaming(stored.blocks), audio.samplerate)
        else:
            _check_lossy(file, stored, audio, progress)
    _check_options(found, recording.header)
    if recording.is_stream and recording.header.mode.lossless and audio.tags.trailer != stored.tags.trailer:
        raise Differs("it would restore another file than its source would")
    return restores


def _check_lossy(file: BinaryIO, stored: StreamContents, audio: Source, progress: Progress | None) -> None:
    """A lossy stream may hold a hash of its source. If not, its waveform still tells another recording apart."""
    reader, source_hash = Reader(), SourceHash(stored.header)
    file.seek(0)
    with _blamed(_DAMAGED):
        while data := file.read(_COMPARED_BYTES):
            list(reader.feed(data, batched=True))
        reader.finish()
    if reader.source_hash:
        for block in with_progress(audio.blocks, audio.expected_length, progress):
            source_hash.add(block)
    else:
        meter = Meter(audio.samplerate, audio.subtype)
        for _, ours, theirs in _in_pairs(audio.blocks, _blaming(stored.blocks), audio.samplerate):
            meter.add(ours, theirs)
        if meter.noise_energy <= meter.signal_energy / 2:
            raise Differs("it holds no hash of its source's samples, so it cannot be checked")
    if reader.source_hash != source_hash.digest():
        raise OtherAudio("it holds other audio than its source")


def check_decoded(source: Input, output: Path, wanted: DecodeOptions, jobs: int, progress: Progress | None) -> None:
    """Raise Differs unless the audio file holds what decoding would write."""
    if wanted.restore:
        with open_input(source) as stream:
            stored = read_contents(stream, wanted.max_samples, jobs, progress)
            if reason := difference(stored.header, stored.records, stored.blocks, output):
                raise Differs(reason)
        return None
    format_name = output_format(output, wanted.raw, wanted.format)
    if format_name not in ("WAV", "RAW"):  # Only its writer knows what such a format keeps.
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
            if any(file.read(len(piece)) != piece for piece in pieces) or file.read(1):
                raise Differs("it holds other samples than these, or another part or coding of them")


def check_samples(source: Iterable[Samples], stored: Iterable[Samples], samplerate: int) -> None:
    """Raise Differs unless the samples are equal. NaN and the sign of a zero count too."""
    for position, ours, theirs in _in_pairs(source, stored, samplerate):
        if ours.dtype != theirs.dtype:
            ours, theirs = convert(ours, np.float64), convert(theirs, np.float64)
        ours, theirs = ours.view(f"u{ours.itemsize}"), theirs.view(f"u{ours.itemsize}")
        if not np.array_equal(ours, theirs):
            first = position + int(np.argmax((ours != theirs).any(axis=1)))
            raise OtherAudio(f"it holds other audio than its source, from {first / samplerate:.2f} s on")


def check_layout(found: Source | Shape, wanted: Source | Shape) -> None:
    """Raise Differs unless the rate, the channels and the sample format agree."""
    has, needs = (f"{x.channels} channel(s) of {x.subtype.name} at {x.samplerate} Hz" for x in (found, wanted))
    if has != needs:
        raise OtherAudio(f"it holds {has}, not {needs}")


def _check_audio_file(expected: Source, output: Path, usual_warnings: int) -> None:
    # Closed without the exception, so that a fault of the source is not given the output's name.
    with contextlib.closing(contextlib.ExitStack()) as stack:
        with _blamed("it cannot be read as audio"):
            found = stack.enter_context(open_source(output))
        check_layout(found, expected)
        check_samples(expected.blocks, _blaming(found.blocks), found.samplerate)
        if len(found.warnings) > usual_warnings:
            raise Differs(_DAMAGED)


def _check_options(found: Header, wanted: Header) -> None:
    """A stored stream may have another mode than the same options give now."""
    wanted = parse_header(wanted.packed)
    same_mode = found.mode.pack() == wanted.mode.pack()
    if found.mode.number != wanted.mode.number:
        same_mode = found.mode.options == wanted.mode.options
    if not same_mode or (found.shape, found.effort) != (wanted.shape, wanted.effort):
        used = ", ".join(
            name if value is True else f"{name} {value}" if isinstance(value, str) else f"{name} {value:g}"
            for name, value in found.mode.options.items()
        )
        frame_ms = 1000 * found.shape.frame_length / found.shape.samplerate
        raise Differs(f"it was made with other options ({used}, effort {found.effort}, frames of {frame_ms:.3g} ms)")


def _in_pairs(
    source: Iterable[Samples], stored: Iterable[Samples], samplerate: int
) -> Iterator[tuple[int, Samples, Samples]]:
    """Pieces of equal length from both, after their first sample's number. Other lengths in all raise Differs."""
    position, others = 0, filter(len, stored)
    held: Samples | None = None
    for block in source:
        while len(block):
            if (held is None or not len(held)) and (held := next(others, None)) is None:
                raise OtherAudio(f"it ends at {position / samplerate:.2f} s, before its source does")
            count = min(len(block), len(held))
            yield position, block[:count], held[:count]
            position, block, held = position + count, block[count:], held[count:]
    if (held is not None and len(held)) or next(others, None) is not None:
        raise OtherAudio(f"it goes on past {position / samplerate:.2f} s, where its source ends")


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
