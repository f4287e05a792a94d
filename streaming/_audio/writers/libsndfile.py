"""Writes all formats but WAV through soundfile, which is imported only when it is needed."""

import contextlib
import functools
import io
import shutil
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from splinecodec import DataError, OptionError
from splinecodec._samples import SUBTYPES, Samples, Shape, convert

from ..._io import spooled
from ..flac_format import PADDING, STREAMINFO, STREAMINFO_BYTES, MetadataBlock, StreamInfo, mask_block, pack_blocks
from ..speakers import USUAL_MASKS, VORBIS_ORDERS, same_speakers
from ..tags import Tags
from ..virtual_io import LibraryFile

_MOST_AT_ONCE = 4096  # Vorbis takes stack in proportion to a write.
_MOST_32_BIT_BYTES = 2**32 - 2**10
_MOST_HEADER_BYTES = 1024  # of those that are corrected


@contextlib.contextmanager
def seekable(file: BinaryIO) -> Iterator[BinaryIO]:
    """A header is completed last, so the bytes for a pipe wait in a temporary file."""
    with contextlib.ExitStack() as stack:
        yield (target := file if file.seekable() else spooled(io.BytesIO(), stack))
        if target is not file:
            target.seek(0)
            shutil.copyfileobj(target, file)


class _Target(LibraryFile):
    """A file to write, from where it stands on."""

    def __init__(self, file: BinaryIO, stack: contextlib.ExitStack) -> None:
        super().__init__(0, stack)
        self._file, self.origin, self.header = file, file.tell(), bytearray(_MOST_HEADER_BYTES)

    def write(self, data: bytes) -> int:
        start, stop = self._position, self._position + len(data)
        if start < _MOST_HEADER_BYTES:
            self.header[start:stop] = data[: _MOST_HEADER_BYTES - start]
        try:
            self._file.seek(self.origin + start)
            self._file.write(data)
        except Exception as error:
            self._error = self._error or error
        self._position, self.size = stop, max(self.size, stop)
        return len(data)


class LibsndfileSink:
    """Writes FLAC, AIFF, Ogg and the like into a file that can seek."""

    def __init__(self, file: BinaryIO, format_name: str, shape: Shape, tags: Tags, stack: contextlib.ExitStack) -> None:
        import soundfile

        self._file, self._format, self._shape, self._tags, self._stack = file, format_name, shape, tags, stack
        self.flac_blocks: Sequence[MetadataBlock] | None = None  # to be set before the first samples
        self._container, own = "OGG" if format_name == "OPUS" else format_name, shape.subtype.name
        # sox does not read AIFF of unsigned bytes.
        choices = {"PCM_U8": ["PCM_S8", own], "DOUBLE": [own, "FLOAT"]}.get(own, [own])
        choices += ["PCM_24", "OPUS" if format_name == "OPUS" else soundfile.default_subtype(format_name)]
        self._coding = next(choice for choice in choices if soundfile.check_format(self._container, choice))
        changed = f"{format_name} cannot hold {own} samples, so they were changed to {self._coding}"
        self.warnings = [] if self._coding in (own, "PCM_S8") else [changed]
        self._subtype = SUBTYPES.get(self._coding, shape.subtype)
        self._order = VORBIS_ORDERS.get(shape.channels) if self._container == "OGG" else None
        self._start, self._target = file.tell(), _Target(file, stack)

    @functools.cached_property
    def _sound(self) -> Any:
        """The library's file. It is opened as late as can be, since the tags arrive with the audio."""
        import soundfile

        rate, channels, mask = self._shape.samplerate, self._shape.channels, self._tags.channel_mask
        if self._format == "FLAC" and mask is not None and mask != USUAL_MASKS.get(channels):
            self.flac_blocks = [mask_block(mask)]
        if self.flac_blocks is not None:  # libsndfile cannot write them, so room is left.
            self._target.origin += len(pack_blocks(self.flac_blocks))
        arguments = self._target, "w", rate, channels, self._coding, None, self._container
        with contextlib.suppress(soundfile.LibsndfileError):
            if self._coding != "VORBIS" or (8000 <= rate <= 192_000 and channels <= 255):  # Otherwise it crashes.
                return self._stack.enter_context(self._target.call(soundfile.SoundFile, *arguments))
        raise OptionError(f"{self._format} cannot hold {channels} channel(s) at {rate} Hz; decode to a .wav file")

    def write(self, samples: Samples) -> None:
        if samples.dtype.kind == "f" and self._coding not in ("FLOAT", "DOUBLE") and not np.isfinite(samples).all():
            raise DataError(f"{self._format} cannot hold NaN or infinite samples; decode to a .wav file")
        sound, samples = self._sound, self._subtype.round(samples)
        if self._container in ("OGG", "MP3"):
            samples = convert(samples, "float32")
        if self._order:
            samples = samples.take(np.argsort(self._order.places), axis=1)
        pieces = np.split(samples, range(_MOST_AT_ONCE, len(samples), _MOST_AT_ONCE))
        try:
            self._target.call(lambda: [sound.write(piece) for piece in pieces])
        except (RuntimeError, AssertionError) as error:  # soundfile asserts on a short write
            raise DataError(f"libsndfile could not write {self._format} ({error}); decode to a .wav file") from None
        if self._format == "AIFF" and self._target.size > _MOST_32_BIT_BYTES:
            raise DataError("AIFF cannot hold more than 4 GB; decode to a .wav or .caf file")

    def finish(self) -> None:
        target, count, header = self._target, self._sound.frames, self._target.header
        target.call(self._sound.close)
        if self._format == "FLAC" and not target.size:  # libsndfile writes no header without samples.
            info = StreamInfo(self._shape.samplerate, self._shape.channels, self._subtype.integer_bits)
            target.call(target.write, pack_blocks([(STREAMINFO, info.pack())]))
        if not target.size:
            raise DataError(f"libsndfile cannot write {self._format} without samples; decode to a .wav file")
        if self.flac_blocks is not None:  # They take the room, and padding takes that of libsndfile's comments.
            first, comments = header[8 : 8 + STREAMINFO_BYTES], header[8 + STREAMINFO_BYTES :]
            padding = bytes(4 + int.from_bytes(comments[1:4], "big") if header[4] == STREAMINFO else 0)
            self._put(0, pack_blocks([(STREAMINFO, bytes(first)), *self.flac_blocks, (PADDING, padding)]))
        if self._format == "AIFF" and (size := count * self._shape.channels * self._subtype.width) % 2:
            # libsndfile counts the pad byte after an odd number of bytes as audio.
            self._put(header.index(b"COMM") + 10, count.to_bytes(4, "big"))
            self._put(header.index(b"SSND") + 4, (size + 8).to_bytes(4, "big"))
        self._file.seek(target.origin + target.size)
        if lost := [*self._tags.names, *self._lost_layout()]:
            self.warnings.append(f"metadata was dropped ({', '.join(lost)}); decode to a .wav file to keep it")

    def _put(self, offset: int, data: bytes) -> None:
        self._file.seek(self._start + offset)
        self._file.write(data)

    def _lost_layout(self) -> list[str]:
        tags, channels = self._tags, self._shape.channels
        implied = self._order.mask if self._order else USUAL_MASKS[channels] if channels <= 2 else 0
        keeps_mask = self._format == "FLAC" or not tags.channel_mask or same_speakers(tags.channel_mask, implied)
        lost = {"channel mask": not keeps_mask, "ambisonic subformat": tags.ambisonic, "valid bits": tags.valid_bits}
        return [name for name, is_lost in lost.items() if is_lost]
