"""A stream as a WAV file, for libraries that know only that."""

from typing import BinaryIO, cast

from splinecodec._samples import Shape, subtype_named

from ..._audio import Tags, wav_header
from ..byte_range import Location, VirtualFile
from .reader import open


def as_wav(
    source: Location, offset: int | None = None, size: int | None = None, *, max_samples: int | None = None
) -> BinaryIO:
    """A seekable WAV file object, which is decoded as it is read. The arguments are those of `open`.

    soundfile, librosa and pedalboard all take it. It has the samples, and no tags.
    """
    reader = open(source, offset, size, max_samples=max_samples)
    subtype = subtype_named(reader.subtype)
    header = wav_header(Shape(reader.samplerate, reader.channels, 1, subtype), Tags(), reader.frames)
    frame_bytes = reader.channels * subtype.width

    def read(offset: int, size: int) -> bytes:
        data = header[offset : offset + size]
        if len(data) < size:
            first, skip = divmod(offset + len(data) - len(header), frame_bytes)
            reader.seek(first)
            samples = reader.read(-(-(skip + size - len(data)) // frame_bytes), subtype.dtype, fill_value=0)
            data += subtype.to_bytes(samples)[skip : skip + size - len(data)]
        return data

    audio_bytes = reader.frames * frame_bytes
    return cast(BinaryIO, VirtualFile(read, len(header) + audio_bytes + audio_bytes % 2, reader.close))
