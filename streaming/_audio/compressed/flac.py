"""Reads a FLAC file exactly, or refuses it, and tells what a stream does not keep of it."""

import contextlib
from collections.abc import Iterator

from splinecodec import DataError
from splinecodec._samples import Samples

from ..byte_reader import ByteReader
from ..flac_format import STREAMINFO, Md5, are_whole_frames, pack_blocks, read_metadata, tags_of
from ..library_io import FileView
from ..outer_tags import unused_bytes
from ..pieces import Piece
from ..signatures import FLAC
from ..source import Source, SourceListener, change_error, check_layout, truncation
from .decoder import Decoder
from .libsndfile import libsndfile_source
from .pauses import Pauses

_MOST_FRAME_BYTES = 2**17  # FFmpeg finds no frames that are much larger.


def flac_source(
    file: ByteReader, start: int, stop: int, listener: SourceListener, pauses: Pauses, stack: contextlib.ExitStack
) -> Source:
    """The source for the one FLAC stream between these offsets."""
    info, metadata, omitted, first_frame = read_metadata(file, start)
    check_layout(info.samplerate, info.channels)
    for kind, data in [(STREAMINFO, bytes([info.bits])), *metadata]:
        listener.on_piece(Piece.FLAC, bytes([kind]) + data)
    # A library is shown only the frames, since it refuses odd metadata, and a block size that is understated.
    view = FileView(file, [header := pack_blocks([(STREAMINFO, info.pack())]), range(first_frame, stop)], stack)
    block, largest = (int.from_bytes(file.at(start + at, size), "big") for at, size in ((10, 2), (15, 3)))
    is_large = (largest or block * info.channels * info.bits // 8) > _MOST_FRAME_BYTES
    audio = libsndfile_source(view, None, stack) if is_large and info.samples else None
    if decoder := None if audio or first_frame >= stop else Decoder(view, FLAC, None, pauses, stack):
        audio = decoder.source()
    tags, warnings = tags_of(info, metadata)
    warnings += [f"{what} was dropped" for what in omitted]

    def blocks() -> Iterator[Samples]:
        if audio and audio.kind[:2] != source.kind[:2]:
            raise change_error(pauses.seconds, source.kind, audio.kind)
        md5, has_junk = Md5(info), not are_whole_frames(file, first_frame, stop)
        yield from map(md5.add, audio.blocks if audio else ())
        is_proved = md5.digest() == info.md5
        is_short = md5.count < info.samples and not is_proved
        if decoder:
            if is_proved:  # Then frames with odd numbers were no damage.
                decoder.checks.failed.clear()
            decoder.checks.warnings()  # It refuses damage.
            if has_junk and not is_proved and (is_short or decoder.checks.first_place > len(header)):
                raise DataError("the FLAC file is truncated, or its first or last frame is damaged; get an intact copy")
        md5.check()
        if has_junk:  # The libraries pass over what follows a frame.
            unused_bytes(file, first_frame, stop)  # It refuses another file there.
            warnings.append("it has bytes between or after its frames that are no audio, and were left out")
        if has_junk or (audio and not any(file.at(stop - 3, 3))):  # A CRC does not show zeros.
            source.omitted.add("the bytes between or after its frames")
        if is_short:
            warnings.append(truncation(md5.count / info.samplerate, info.samples / info.samplerate))
            source.omitted.add("the length and the MD5 that its header states")

    source = Source(info.samplerate, info.channels, info.subtype, blocks(), info.samples or None, tags, warnings)
    source.suffix, source.omitted = ".flac", set(omitted)
    return source
