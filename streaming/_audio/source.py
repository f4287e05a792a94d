"""What every source of audio offers, and the one that has no header."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from splinecodec import DataError, OptionError
from splinecodec._samples import CODINGS, MAX_CHANNELS, MAX_SAMPLERATE, Coding, Samples, Subtype, subtype_of

from .._io import is_real_file, read_some
from .packing import Packing
from .tags import Tags
from .window import AUDIO_BYTES

_LATER_TAGS = "it is joined from several files, and only the tags of the first are kept"


@dataclass
class Source:
    """Audio to be read once, block by block. `tags` and `warnings` are complete after the last."""

    samplerate: int
    channels: int
    subtype: Subtype
    blocks: Iterator[Samples]  # each of shape (frames, channels), in the subtype's dtype
    expected_length: int | None = None  # for a progress bar; it may be wrong
    tags: Tags = field(default_factory=Tags)
    warnings: list[str] = field(default_factory=list)
    # What the file holds, other than audio, that its listener was not shown. Complete after the last block.
    omitted: list[str] = field(default_factory=list)
    # Of hybrid WavPack: the name of the file beside it that makes its samples exact, and that is not read.
    correction_file: str | None = None


class SourceListener:
    """Is shown the whole of a file as a reader passes over it, if the file can be rebuilt. This one keeps nothing."""

    def begin(self, suffix: str, uncompressed: bool) -> None:
        """Learn that the file can be rebuilt, and how its format's names end."""

    def on_metadata_bytes(self, kind: int, data: bytes) -> None:
        """Take the next piece (pieces.py) that is not audio."""

    def on_samples(self, data: bytes, samples: Samples, packing: Packing) -> None:
        """Take the next bytes of uncompressed audio, and their samples."""

    def audio_ends(self, packing: Packing) -> None:
        """Learn that all the audio has been heard, and what its packing turned out to be."""


class DecodingError(DataError):
    """A decoder stopped at a fault, after this many samples per channel."""

    def __init__(self, name: str, count: int, samplerate: int, reason: str, fault: str = "damaged") -> None:
        super().__init__(
            f"the {name} audio is {fault} soon after {in_seconds(count, samplerate)} ({reason}); "
            "get an intact copy, or save what is left with ffmpeg"
        )
        self.reason = reason


def has_ffmpeg() -> bool:
    """Whether the extra "formats" is installed. It is not imported."""
    import importlib.util

    try:
        return importlib.util.find_spec("av") is not None
    except (ImportError, ValueError):  # An import hook may refuse it.
        return False


def check_layout(samplerate: int, channels: int) -> None:
    """Refuse a file that the format cannot hold."""
    if not (1 <= samplerate <= MAX_SAMPLERATE and 1 <= channels <= MAX_CHANNELS):
        raise DataError(
            f"its header says {samplerate} Hz and {channels} channel(s), and splinecodec takes 1 to "
            f"{MAX_SAMPLERATE} Hz and 1 to {MAX_CHANNELS} channels; resample or split it, unless it is damaged"
        )


def in_seconds(count: float, samplerate: float) -> str:
    """A number of samples per channel, for a message."""
    return f"{count / samplerate:.2f} s"


def truncation(count: int, samplerate: int, promised: int | None = None) -> str:
    """The warning for a compressed file that is cut, though all that is left of it decodes."""
    promise = "" if promised is None else f"its header promises {in_seconds(promised, samplerate)}, but "
    return f"the file is truncated: {promise}it ends at {in_seconds(count, samplerate)}; all up to there was read"


def in_turn(parts: Generator[Source, None, None], stack: contextlib.ExitStack) -> Source:
    """One source for the parts of a file that may be joined from several. Each is opened when its turn comes."""
    stack.callback(parts.close)
    first = next(parts)

    def blocks(first_blocks: Iterator[Samples]) -> Iterator[Samples]:
        count, part, part_blocks = 0, first, first_blocks
        while True:
            for block in part_blocks:
                count += len(block)
                yield block
            if part is not first:
                first.warnings += [warning for warning in part.warnings if warning not in first.warnings]
                if not {*part.tags.before} <= {*first.tags.before} and _LATER_TAGS not in first.warnings:
                    first.warnings.append(_LATER_TAGS)
            if (following := next(parts, None)) is None:
                return
            part, part_blocks = following, following.blocks
            if (old := _kind(first)) != (new := _kind(part)):
                raise change_error(count, first.samplerate, old, new)

    first.blocks = blocks(first.blocks)
    return first


def _kind(source: Source) -> str:
    return describe_kind(source.samplerate, source.channels, source.tags.valid_bits or source.subtype.integer_bits)


def describe_kind(samplerate: int, channels: int, bits: int) -> str:
    """What must stay the same throughout a recording. Floats have 0 bits."""
    return f"{samplerate} Hz, {channels} channel(s)" + (f", {bits} bits" if bits else "")


def change_error(count: int, samplerate: int, old: str, new: str) -> DataError:
    """The refusal of audio that changes its kind after `count` samples."""
    return DataError(
        f"its sample rate, channels or bit depth change at {in_seconds(count, samplerate)}, from {old} to {new}, "
        "as when files are joined; encode the parts one by one, or convert it to one rate and depth with ffmpeg"
    )


def raw_coding(name: str | None) -> Coding:
    """The coding of headerless audio that the option `subtype` names."""
    if coding := CODINGS.get("PCM_16" if name is None else str(name).upper()):
        return coding
    raise OptionError(
        f"headerless {name} is not supported; with `raw`, `subtype` must be one of {', '.join(CODINGS)}. "
        "Convert other codings with sox or ffmpeg"
    )


def raw_source(stream: BinaryIO, samplerate: int, channels: int, coding: Coding) -> Source:
    """Headerless, interleaved samples; little-endian if they have several bytes."""
    size = channels * coding.width

    def blocks() -> Iterator[Samples]:
        rest, total = b"", 0
        while piece := read_some(stream, AUDIO_BYTES - AUDIO_BYTES % size):
            total += len(piece)
            data = rest + piece
            whole = len(data) - len(data) % size
            rest = data[whole:]
            if whole:
                yield coding.from_bytes(data[:whole]).reshape(-1, channels)
        if rest:
            raise DataError(
                f"its {total} bytes are no whole number of samples of {channels} channel(s) of "
                f"{coding.name}; check `channels` and `subtype`"
            )

    expected = os.fstat(stream.fileno()).st_size // size if is_real_file(stream) else None
    return Source(samplerate, channels, subtype_of(coding), blocks(), expected)
