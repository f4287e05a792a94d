"""What every source of audio offers, and the one that has no header."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from splinecodec import DataError, OptionError
from splinecodec._samples import CODINGS, MAX_CHANNELS, MAX_SAMPLERATE, Coding, Samples, Subtype, subtype_of

from .._io import is_real_file, read_some
from .byte_reader import AUDIO_BYTES
from .packing import Packing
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
    suffix: str = ""  # how its format's names end, if the file can be rebuilt from what its listener is shown
    # What the file holds, other than audio, that its listener was not shown. Complete after the last block.
    omitted: set[str] = field(default_factory=set)
    # Of hybrid WavPack: the name of the file beside it that makes its samples exact, and that is not read.
    correction_file: str | None = None

    @property
    def kind(self) -> tuple[int, int, int]:
        """The sample rate, the channels and the bits."""
        return self.samplerate, self.channels, self.tags.valid_bits or 8 * self.subtype.width


class SourceListener:
    """Is shown the whole of a file as a reader passes over it, if the file can be rebuilt. This one keeps nothing."""

    def on_piece(self, kind: int, data: bytes) -> None:
        """Take the next piece (pieces.py). The AUDIO piece comes after all the samples."""

    def on_samples(self, data: bytes, samples: Samples, packing: Packing) -> None:
        """Take the next bytes of uncompressed audio, and their samples."""


class NoAudioError(DataError):
    """Nothing decodes in a file, whose format has a name if it is known."""

    def __init__(self, name: str | None) -> None:
        known = f"the file is {name}, and has no audio that decodes: it is empty, truncated or damaged; check the file"
        unknown = "not an audio file of a known format (WAV, FLAC, AIFF, Ogg, MP3, M4A); for headerless PCM, pass `raw`"
        super().__init__(known if name else unknown)


def check_layout(samplerate: int, channels: int) -> None:
    """Refuse a file that the format cannot hold."""
    if not (1 <= samplerate <= MAX_SAMPLERATE and 1 <= channels <= MAX_CHANNELS):
        raise DataError(
            f"its header says {samplerate} Hz and {channels} channel(s), and splinecodec takes 1 to "
            f"{MAX_SAMPLERATE} Hz and 1 to {MAX_CHANNELS} channels; resample or split it, unless it is damaged"
        )


def check_track(track: int | None, count: int) -> None:
    """Refuse a choice of track, or the lack of one, that does not fit a file with this many."""
    if track is None and count > 1:
        raise DataError(f"the file has several audio tracks; pick one with `track`, from 1 to {count}")
    if (track or 1) > count:
        raise DataError(f"`track` is {track}, but the file has only {count} audio track(s) that can be decoded")


def change_error(seconds: float, *kinds: tuple[int, int, int]) -> DataError:
    """The refusal of audio whose sample rate, channels or bits change."""
    old, new = (f"{rate} Hz, {channels} channel(s) of {bits} bits" for rate, channels, bits in kinds)
    return DataError(
        f"its sample rate, channels or bit depth change at {seconds:.2f} s, from {old} to {new}, "
        "as when files are joined; encode the parts one by one, or convert it to one rate and depth with ffmpeg"
    )


def truncation(seconds: float, promised: float | None = None) -> str:
    """The warning for a file that is cut, though all that is left of it decodes."""
    promise = "" if promised is None else f"its header promises {promised:.2f} s, but "
    return f"the file is truncated: {promise}it ends at {seconds:.2f} s; all up to there was read"


def raw_coding(name: str | None) -> Coding:
    """The coding of headerless audio that the option `subtype` names."""
    if coding := CODINGS.get("PCM_16" if name is None else str(name).upper()):
        return coding
    raise OptionError(f"headerless {name} is not supported; with `raw`, `subtype` must be one of {', '.join(CODINGS)}")


def raw_source(stream: BinaryIO, samplerate: int, channels: int, coding: Coding) -> Source:
    """Headerless, interleaved samples; little-endian if they have several bytes."""
    size = channels * coding.width

    def blocks() -> Iterator[Samples]:
        rest, total = b"", 0
        while piece := read_some(stream, AUDIO_BYTES - AUDIO_BYTES % size):
            data, total = rest + piece, total + len(piece)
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
