"""What every source of audio offers, and the one that has no header."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from splinecodec import DataError, OptionError
from splinecodec._samples import CODINGS, MAX_CHANNELS, MAX_SAMPLERATE, Coding, Samples, Subtype, subtype_of

from .._io import read_some
from .riff import BLOCK_BYTES
from .tags import Tags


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


def check_layout(samplerate: int, channels: int) -> None:
    """Refuse a file that the format cannot hold."""
    if not (1 <= samplerate <= MAX_SAMPLERATE and 1 <= channels <= MAX_CHANNELS):
        raise DataError(
            f"its header says {samplerate} Hz and {channels} channel(s), and splinecodec takes 1 to "
            f"{MAX_SAMPLERATE} Hz and 1 to {MAX_CHANNELS} channels; resample or split it, unless it is damaged"
        )


def whole_samples(pieces: Iterable[bytes], size: int, warnings: list[str]) -> Iterator[bytes]:
    """Cut bytes anew, at multiples of `size`."""
    rest = b""
    for piece in pieces:
        data = rest + piece
        whole = len(data) - len(data) % size
        rest = data[whole:]
        if whole:
            yield data[:whole]
    # One zero is the pad that a WAV writer on a pipe puts after an odd number of bytes.
    if rest not in (b"", b"\0") and not warnings:
        warnings.append(f"the audio ends {len(rest)} byte(s) into a sample, which was left out")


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

    def blocks() -> Iterator[Samples]:
        size, total = channels * coding.width, 0

        def pieces() -> Iterator[bytes]:
            nonlocal total
            while piece := read_some(stream, BLOCK_BYTES):
                total += len(piece)
                yield piece

        for data in whole_samples(pieces(), size, []):
            yield coding.from_bytes(data).reshape(-1, channels)
        if total % size:
            raise DataError(
                f"its {total} bytes are no whole number of samples of {channels} channel(s) of "
                f"{coding.name}; check `channels` and `subtype`"
            )

    return Source(samplerate, channels, subtype_of(coding), blocks())
