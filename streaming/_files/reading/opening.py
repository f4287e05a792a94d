"""Opens audio for random access by what it holds: a .splc stream, or any format that soundfile reads."""

import contextlib
import io
from collections.abc import Iterator

from splinecodec import DataError
from splinecodec._format import MAGIC
from splinecodec._samples import Samples, Shape, subtype_named

from ..byte_range import ByteRange, Location, VirtualFile
from ..seekable_stream import SeekableStream
from ..stream_file import StreamFile

_BUFFER_BYTES = 2**16


class OtherAudio:
    """A file that soundfile reads. `shape` has the sample format that a stream of it would have."""

    def __init__(self, file: StreamFile) -> None:
        import soundfile

        self.file, self._bytes = file, VirtualFile(file.read, file.size)
        with self._own_errors("it is not a .splc stream, and soundfile cannot read it"):
            self._sound = sound = soundfile.SoundFile(io.BufferedReader(self._bytes, _BUFFER_BYTES))
            self.shape = Shape(sound.samplerate, sound.channels, 1, subtype_named(sound.subtype))
        self.length: int = sound.frames
        self.format: str = sound.format
        self.subtype: str = sound.subtype
        self._position = 0

    def read(self, start: int, stop: int) -> Samples:
        """These samples, in the dtype of the sample format. An MP3 file may end before its stated length."""
        with self._own_errors(f"it is damaged after {start / self.shape.samplerate:.2f} s"):
            position, self._position = self._position, -1
            if start != position:
                self._sound.seek(start)
            samples: Samples = self._sound.read(stop - start, self.shape.subtype.dtype.name, always_2d=True)
            if len(samples) < stop - start and self.format != "MP3":
                raise RuntimeError("it ends before its stated length")
        self._position = start + len(samples)
        return samples

    @contextlib.contextmanager
    def _own_errors(self, fault: str) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, ValueError) as error:
            reason = str(getattr(error, "error_string", error)).rstrip(".")
            raise self._bytes.failure or DataError(f"{fault} ({reason}); check the file, or encode it first") from None


Audio = SeekableStream | OtherAudio


def open_audio(source: Location, offset: int | None = None, size: int | None = None, *, label: str = "") -> Audio:
    """Open a source, or a part of it. The caller closes `file.source`."""
    data = ByteRange(source, offset, size, label)
    try:
        file = StreamFile(data)
        if not MAGIC.startswith(file.read(0, len(MAGIC))):
            return OtherAudio(file)
        return SeekableStream(file, open_ended=offset is not None and size is None)
    except BaseException:
        with data:
            raise
