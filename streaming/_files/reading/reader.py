"""A file that stays open for reading, as `soundfile.SoundFile` does."""

import operator
import os
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from splinecodec import DataError, OptionError
from splinecodec._errors import whole_number
from splinecodec._float_state import with_default_floats
from splinecodec._format import MAX_POSITION
from splinecodec._samples import Samples, convert_into, for_caller, output_dtype
from splinecodec._stream import allocate

from ..byte_range import Location, is_url
from ..limits import check_max_samples, check_size
from .opening import Audio, OtherAudio, open_audio


class AudioReader:
    """An open file, from `open`. It is for one thread at a time.

    Attributes:
        frames: the samples per channel.
        samplerate, channels, subtype: as in soundfile.
        duration: in seconds.
    """

    _audio: Audio | None = None
    _pid = 0  # of the process that opened `_audio`

    def __init__(self, source: Location, offset: int | None, size: int | None, max_samples: int | None) -> None:
        self._has_path = isinstance(source, str | os.PathLike)
        self._place, self._max_samples = (source, offset, size), check_max_samples(max_samples)
        self._position, self.closed = 0, False
        self._opened()
        if isinstance(source, str | os.PathLike) and not is_url(source):  # A worker may have another working folder.
            self._place = os.path.join(os.getcwd(), source), offset, size

    def seekable(self) -> bool:
        """Always true."""
        return True

    def tell(self) -> int:
        """The number of the next frame."""
        return self._position

    def seek(self, frames: int, whence: int = os.SEEK_SET) -> int:
        """Go to a frame, counted from the start, from here (`os.SEEK_CUR`) or from the end, and return its number."""
        self._opened()
        origin = (0, self._position, self.frames)[whole_number("whence", whence, 0, 2)]
        self._position = origin + whole_number("frames", frames, -origin, self.frames - origin)
        return self._position

    @with_default_floats
    def read(
        self, frames: int = -1, dtype: DTypeLike | None = None, always_2d: bool = False, fill_value: float | None = None
    ) -> Samples:
        """Read so many frames, or with a negative number all the rest. After an error, the position is unchanged.

        Args:
            dtype: float32, float64, int16 or int32. By default float32, unless only float64 holds the samples exactly.
            always_2d: give mono the shape (frames, 1) rather than (frames,).
            fill_value: pad the result to `frames` with this, where the file ends sooner.
        """
        audio, left = self._opened(), self.frames - self._position
        wanted = audio.shape.subtype.exact_dtype if dtype is None else output_dtype(dtype)
        frames = left if (frames := operator.index(frames)) < 0 else frames
        try:
            out = allocate(min(frames, left) if fill_value is None else frames, self.channels, wanted)
            count = self._fill(audio, out[:left])
        except DataError as error:
            raise audio.file.source.error(error) from None
        self._position += count
        if fill_value is None:
            out = out[:count]
        else:
            out[count:] = fill_value
        return for_caller(out, wanted, always_2d)

    def blocks(
        self,
        blocksize: int,
        overlap: int = 0,
        frames: int = -1,
        dtype: DTypeLike | None = None,
        always_2d: bool = False,
        fill_value: float | None = None,
    ) -> Iterator[Samples]:
        """Read the next `frames`, or all the rest, in blocks. Each repeats `overlap` frames of the one before."""
        blocksize = whole_number("blocksize", blocksize, 1, MAX_POSITION)
        overlap, left = whole_number("overlap", overlap, 0, blocksize - 1), self.frames - self._position
        left = left if frames < 0 else min(frames, left) if fill_value is None else frames
        repeated = self.read(0, dtype, always_2d)
        while left > 0 and len(new := self.read(min(blocksize - len(repeated), left), dtype, always_2d, fill_value)):
            block, left = np.concatenate([repeated, new]) if overlap else new, left - len(new)
            if overlap:
                repeated = block[-overlap:].copy()
            if fill_value is not None and (short := blocksize - len(block)):
                block = np.concatenate([block, np.full((short, *block.shape[1:]), fill_value, block.dtype)])
            yield block

    def close(self) -> None:
        """Close the file. A caller's file object stays open, where it stood."""
        self.closed = True
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self.frames

    def __bool__(self) -> bool:
        return True

    def __del__(self) -> None:
        self._release()

    def __getstate__(self) -> dict[str, Any]:
        if not self._has_path:
            raise TypeError("only a file that was opened by its path or its URL can be pickled")
        return {name: value for name, value in vars(self).items() if name not in ("_audio", "_held", "_ahead")}

    def _release(self) -> None:
        audio, self._audio = self._audio, None
        if audio:
            audio.file.source.close()

    def _opened(self) -> Audio:
        """A copy in another process opens the file again, since a fork shares the descriptor's position."""
        if self._audio and not (self._has_path and self._pid != os.getpid()):
            return self._audio
        if self.closed:
            raise OptionError("the file is closed; open it again")
        self._release()
        audio = open_audio(*self._place)
        try:
            check_size(audio.shape, audio.length, audio.file.size, self._max_samples)
        except DataError:
            with audio.file.source:
                raise
        self._audio, self._pid = audio, os.getpid()
        self.frames, self.samplerate, self.channels = audio.length, audio.shape.samplerate, audio.shape.channels
        self.subtype = audio.subtype if isinstance(audio, OtherAudio) else audio.shape.subtype.name
        self.duration = self.frames / self.samplerate
        self._held: tuple[int, Samples] = 0, np.empty(0)  # the pages that were decoded last, after their first sample
        self._ahead: Iterator[tuple[int, Samples]] | None = None  # those that follow
        return audio

    def _fill(self, audio: Audio, out: Samples) -> int:
        position, stop = self._position, self._position + len(out)
        if isinstance(audio, OtherAudio):
            samples = audio.read(position, stop)
            convert_into(samples, out[: len(samples)])
            return len(samples)
        while position < stop:
            first, held = self._held
            if not first <= position < first + len(held):
                # Reading in order decodes many pages at once. After a jump, only those are decoded that are needed.
                ahead, self._ahead = self._ahead, None  # One that raises is of no more use.
                if not ahead or not 0 <= position - first - len(held) < audio.shape.page_length:
                    ahead = audio.blocks(position, stop, read_on=True)
                self._held, self._ahead = next(ahead), ahead
                continue
            part = held[position - first : stop - first]
            convert_into(part, out[position - self._position :][: len(part)])
            position += len(part)
        return len(out)


def open(
    source: Location, offset: int | None = None, size: int | None = None, *, max_samples: int | None = None
) -> AudioReader:
    """Open a .splc stream, or any audio that soundfile reads, for reading in parts.

    Given a path or a URL, the result survives `fork` and pickling. Damage raises a DataError that names the file.

    Args:
        source: a path, a URL (through fsspec), any buffer of bytes, or a binary file object.
        offset, size: in bytes, for audio inside a larger file such as a tar or a Kaldi archive. `size` may be left
            out. Without `offset`, a file object is read from where it stands.
        max_samples: as for `decode_file`.
    """
    return AudioReader(source, offset, size, max_samples)
