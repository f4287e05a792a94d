"""Writes all formats but WAV through soundfile, which is imported only when it is needed."""

from __future__ import annotations

import contextlib
import io
import shutil
from collections.abc import Sequence
from typing import Any, BinaryIO, cast

import numpy as np

from splinecodec import DataError, OptionError
from splinecodec._samples import SUBTYPES, Samples, Shape, convert

from ..._io import can_seek, spooled
from ..flac_metadata import (
    COMMENTS,
    MAGIC,
    MASK_COMMENT,
    PADDING,
    STREAMINFO,
    STREAMINFO_BYTES,
    MetadataBlock,
    pack_blocks,
    pack_comments,
)
from ..library_io import LibraryFile, LibraryThread
from ..speakers import USUAL_MASKS, VORBIS_ORDERS, same_speakers
from ..tags import Tags
from .verbatim_flac import write_verbatim

_MOST_AT_ONCE = 4096  # Vorbis takes stack in proportion to a write.
_MOST_32_BIT_BYTES = 2**32 - 2**10
_MOST_HEADER_BYTES = 1024  # of those that are corrected


class _Target(LibraryFile):
    """A file to write, from some offset on."""

    def __init__(self, file: BinaryIO, origin: int) -> None:
        super().__init__(0)
        self._file, self._origin = file, origin
        self.first_bytes = bytearray(_MOST_HEADER_BYTES)

    def write(self, data: bytes) -> int:
        start, stop = self._position, self._position + len(data)
        if start < _MOST_HEADER_BYTES:
            self.first_bytes[start:stop] = data[: _MOST_HEADER_BYTES - start]
        try:
            if not self._error:
                if self._file.tell() != self._origin + start:
                    self._file.seek(self._origin + start)
                self._file.write(data)
        except Exception as error:
            self._error = error
        self._position, self.size = stop, max(self.size, stop)
        return len(data)


class LibsndfileSink:
    """Writes FLAC, AIFF, Ogg and the like. Implements `Sink`.

    A header is completed last, so the bytes for a pipe wait in a temporary file.

    Args:
        flac_blocks: the metadata of a FLAC file, in place of what `tags` would give.
    """

    def __init__(
        self,
        file: BinaryIO,
        format_name: str,
        shape: Shape,
        tags: Tags,
        flac_blocks: Sequence[MetadataBlock] | None = None,
    ) -> None:
        import soundfile

        self._output, self._format, self._shape, self._tags = file, format_name, shape, tags
        self._blocks = flac_blocks
        self.warnings: list[str] = []
        own = shape.subtype.name
        # sox does not read AIFF of unsigned bytes.
        choices = {"PCM_U8": ["PCM_S8", own], "DOUBLE": [own, "FLOAT"]}.get(own, [own])
        if format_name == "OPUS":
            self._container, choices = "OGG", [format_name]
        else:
            self._container, choices = format_name, [*choices, "PCM_24", soundfile.default_subtype(format_name)]
        self._coding = next(choice for choice in choices if soundfile.check_format(self._container, choice))
        if self._coding not in (own, "PCM_S8"):
            self.warnings.append(f"{format_name} cannot hold {own} samples, so they were changed to {self._coding}")
        self._subtype = SUBTYPES.get(self._coding, shape.subtype)
        # libsndfile crashes where the Vorbis encoder has no mode for the rate.
        if self._coding == "VORBIS" and not (8000 <= shape.samplerate <= 192_000 and shape.channels <= 255):
            raise self._refusal()
        self._order = VORBIS_ORDERS.get(shape.channels) if self._container == "OGG" else None
        self._stack = contextlib.ExitStack()
        self._file = file if can_seek(file) else spooled(io.BytesIO(), self._stack)
        self._start = self._file.tell()
        self._call = self._stack.enter_context(LibraryThread())
        self._sound: Any = None
        self._count = 0

    def write(self, samples: Samples) -> None:
        self._begin()
        if samples.dtype.kind == "f" and self._coding not in ("FLOAT", "DOUBLE") and not np.isfinite(samples).all():
            raise DataError(f"{self._format} cannot hold NaN or infinite samples; decode to a .wav file")
        samples = self._subtype.round(samples)
        if self._container in ("OGG", "MP3"):
            samples = convert(samples, "float32")
        if self._order:
            samples = samples.take(np.argsort(self._order.places), axis=1)
        try:
            self._call(self._write, samples)
        except (RuntimeError, AssertionError) as error:  # soundfile asserts on a short write
            raise DataError(f"libsndfile could not write {self._format} ({error}); decode to a .wav file") from None
        self._target.check()
        self._count += len(samples)
        if self._format == "AIFF" and self._target.size > _MOST_32_BIT_BYTES:
            raise DataError("AIFF cannot hold more than 4 GB; decode to a .wav or .caf file")

    def _write(self, samples: Samples) -> None:
        for start in range(0, len(samples), _MOST_AT_ONCE):
            self._sound.write(samples[start : start + _MOST_AT_ONCE])

    def finish(self) -> None:
        self._begin()
        self._call(self._sound.close)
        self._target.check()
        if not self._target.size and self._format == "FLAC":  # libsndfile writes no header without samples.
            write_verbatim(cast("BinaryIO", self._target), self._shape, self._subtype.integer_bits, [], [])
        if not self._target.size:
            raise DataError(f"libsndfile cannot write {self._format} without samples; decode to a .wav file")
        if self._blocks is not None:
            self._put_flac_blocks(self._blocks)
        if self._format == "AIFF":
            self._correct_aiff()
        self._file.seek(self._origin + self._target.size)
        if self._file is not self._output:
            self._file.seek(0)
            shutil.copyfileobj(self._file, self._output)
        if lost := [*self._tags.names, *self._lost_layout()]:
            self.warnings.append(f"metadata was dropped ({', '.join(lost)}); decode to a .wav file to keep it")

    def close(self) -> None:
        with self._stack, contextlib.suppress(RuntimeError):
            if self._sound is not None:
                self._call(self._sound.close)

    def _begin(self) -> None:
        """Open the file as late as can be, since the tags arrive with the audio."""
        import soundfile

        if self._sound is not None:
            return
        shape, mask = self._shape, self._tags.channel_mask
        if self._format == "FLAC" and self._blocks is None and mask not in (None, USUAL_MASKS.get(shape.channels)):
            self._blocks = [(COMMENTS, pack_comments([f"{MASK_COMMENT.upper()}=0x{mask:04X}".encode()]))]
        # libsndfile cannot write these blocks, so room is left for them.
        self._origin = self._start + (0 if self._blocks is None else len(pack_blocks(self._blocks)))
        self._target = _Target(self._file, self._origin)
        layout: Any = shape.samplerate, shape.channels, self._coding
        try:
            self._sound = self._call(soundfile.SoundFile, self._target, "w", *layout, format=self._container)
        except soundfile.LibsndfileError:
            raise self._refusal() from None

    def _put_flac_blocks(self, blocks: Sequence[MetadataBlock]) -> None:
        own, end, last = bytes(self._target.first_bytes), len(MAGIC), False
        while not last:
            last, end = own[end] >= 0x80, end + 4 + int.from_bytes(own[end + 1 : end + 4], "big")
        info, padding = own[8 : 8 + STREAMINFO_BYTES], bytes(end - 8 - STREAMINFO_BYTES)
        self._file.seek(self._start)
        self._file.write(pack_blocks([(STREAMINFO, info), *blocks, (PADDING, padding)]))

    def _correct_aiff(self) -> None:
        """libsndfile counts the pad byte after an odd number of bytes as audio."""
        if (size := self._count * self._shape.channels * self._subtype.width) % 2:
            header = self._target.first_bytes
            for offset, number in (header.index(b"COMM") + 10, self._count), (header.index(b"SSND") + 4, size + 8):
                self._file.seek(self._origin + offset)
                self._file.write(number.to_bytes(4, "big"))

    def _lost_layout(self) -> list[str]:
        tags, channels = self._tags, self._shape.channels
        implied = self._order.mask if self._order else USUAL_MASKS[channels] if channels <= 2 else 0
        keeps_mask = self._format == "FLAC" or not tags.channel_mask or same_speakers(tags.channel_mask, implied)
        lost = {"channel mask": not keeps_mask, "ambisonic subformat": tags.ambisonic, "valid bits": tags.valid_bits}
        return [name for name, is_lost in lost.items() if is_lost]

    def _refusal(self) -> OptionError:
        return OptionError(
            f"{self._format} cannot hold {self._shape.channels} channel(s) at {self._shape.samplerate} Hz; "
            "decode to a .wav file"
        )
