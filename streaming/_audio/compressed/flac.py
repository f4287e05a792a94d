"""Reads a FLAC file exactly, or refuses it, and tells what a stream does not keep of it.

A tidy file goes to libsndfile, which is quicker, and its MD5 proves the result. All else gets FFmpeg and the checks.
"""

import contextlib
from collections.abc import Iterator

from splinecodec import DataError
from splinecodec._samples import Samples

from ..byte_reader import ByteReader
from ..flac_format import NO_MD5, STREAMINFO, Md5, are_whole_frames, pack_blocks, read_metadata, tags_of
from ..outer_tags import unused_bytes
from ..pieces import Piece
from ..signatures import FLAC
from ..source import Source, SourceListener, change_error, check_layout, truncation
from ..virtual_io import FileView
from .libsndfile import libsndfile_source
from .pauses import Pauses

_OTHER_BYTES = "the bytes between or after its frames"
_MOST_FRAME_BYTES = 2**17  # FFmpeg finds no frames that are much larger.


def flac_source(
    file: ByteReader, start: int, stop: int, listener: SourceListener, pauses: Pauses, stack: contextlib.ExitStack
) -> Source:
    """The source for the one FLAC stream between these offsets."""
    info, metadata, omitted, first_frame = read_metadata(file, start)
    check_layout(info.samplerate, info.channels)
    for kind, data in [(STREAMINFO, bytes([info.bits])), *metadata]:
        listener.on_piece(Piece.FLAC, bytes([kind]) + data)
    tags, warnings = tags_of(info, metadata)
    # A library is shown only the frames, since it refuses odd metadata, and believes sizes that are understated.
    header = pack_blocks([(STREAMINFO, info._replace(samples=0).pack())])
    view = FileView(file, [header, range(first_frame, stop)], stack)
    md5, has_junk = Md5(info), not are_whole_frames(file, first_frame, stop)
    block, largest = (int.from_bytes(file.at(start + at, size), "big") for at, size in ((10, 2), (15, 3)))
    is_large = (largest or block * info.channels * info.bits // 8) > _MOST_FRAME_BYTES

    def by_ffmpeg() -> Iterator[Samples]:
        import av

        from .decoder import Decoder

        decoder = Decoder(view, FLAC, None, pauses, stack)
        if (audio := decoder.source()).kind[:2] != source.kind[:2]:
            raise change_error(pauses.seconds, source.kind, audio.kind)
        yield from audio.blocks
        if is_proved := md5.digest() == info.md5:  # Then frames with odd numbers were no damage.
            decoder.checks.failed.clear()
        decoder.checks.warnings()  # It refuses damage.
        decoder.codec.flush_buffers()
        with contextlib.suppress(av.FFmpegError):  # A CRC does not show zeros, but the last frame decodes without them.
            if decoder.codec.decode(av.Packet(bytes(decoder.checks.last_sound)[:-1])):
                source.omitted.add(_OTHER_BYTES)
        if has_junk and not is_proved and (md5.count < info.samples or decoder.checks.first_place > len(header)):
            raise DataError("the FLAC file is truncated, or its first or last frame is damaged; get an intact copy")

    def blocks() -> Iterator[Samples]:
        is_tidy = info.md5 != NO_MD5 and not has_junk and any(file.at(stop - 1, 1))
        quick = libsndfile_source(view, None, stack) if is_tidy or is_large else None
        yield from map(md5.add, quick.blocks if quick else by_ffmpeg() if first_frame < stop else ())
        if quick and not is_large and md5.digest() != info.md5:
            for _ in by_ffmpeg():  # Only the checks tell a cut from a missing frame.
                pass
        elif quick:
            pauses.seconds += md5.count / info.samplerate
        md5.check()
        if has_junk:  # The libraries pass over what follows a frame.
            unused_bytes(file, first_frame, stop)  # It refuses another file there.
            warnings.append("it has bytes between or after its frames that are no audio, and were left out")
            source.omitted.add(_OTHER_BYTES)
        if md5.count < info.samples and md5.digest() != info.md5:
            warnings.append(truncation(md5.count / info.samplerate, info.samples / info.samplerate))
            source.omitted.add("the length and the MD5 that its header states")

    warnings += [f"{what} was dropped" for what in omitted]
    layout = info.samplerate, info.channels, info.subtype
    source = Source(*layout, blocks(), info.samples or None, tags, warnings, ".flac", set(omitted))
    return source
