"""Reads what FFmpeg misreads, lacks or is slower at: ADPCM, old formats such as PAF, free-format MP3, tidy FLAC."""

import contextlib
import re
from collections.abc import Callable, Iterator

import soundfile

from splinecodec import DataError
from splinecodec._samples import CODINGS, Samples, subtype_named

from ..signatures import FREE_FORMAT
from ..source import Source, check_layout, check_track, truncation
from ..speakers import ALAC_ORDERS
from ..tags import Tags, dropped_names, info_chunk
from ..virtual_io import FileView

_BLOCK_SAMPLES = 2**17
_MOST_GUESSED = 2304  # samples by which libsndfile may overrate MP3
_MOST_HEADER_BYTES, _VOC_HEADER_BYTES = 2**13, 64
_LOGGED_VOC_BLOCK = re.compile(r"(?:Sound Data|Extended II) +: (\d+)")
_LOGGED_CUT = re.compile(r"(\d+) \(?should be (\d+)|[Tt]runcated|short read")


def libsndfile_source(
    view: FileView, track: int | None, stack: contextlib.ExitStack, true_length: Callable[[int], int] | None = None
) -> Source | None:
    """The source for this file, unless libsndfile refuses it or would read only a part of it.

    A caller that has checked the file's sizes passes `true_length`, which corrects libsndfile's count of samples.
    """
    try:
        sound = stack.enter_context(view.call(soundfile.SoundFile, view))
    except soundfile.LibsndfileError:
        return None
    sound.seekable = lambda: False  # soundfile would seek after each read, which some codings cannot.
    check_layout(sound.samplerate, sound.channels)
    plain = None if sound.format in ("SDS", "PAF", "FLAC") else CODINGS.get(sound.subtype)  # Those pack their samples.
    covered = sound.frames * sound.channels * plain.width + _MOST_HEADER_BYTES if plain else view.size
    if block := _LOGGED_VOC_BLOCK.search(sound.extra_info):  # It takes the heads of any further blocks for samples.
        covered = int(block[1]) + _VOC_HEADER_BYTES
    if covered < view.size or (sound.format == "MP3" and not FREE_FORMAT.match(view.at(0, 3))):
        return None
    check_track(track, 1)
    length, step = true_length(sound.frames) if true_length else sound.frames, _BLOCK_SAMPLES // sound.channels
    subtype, order = subtype_named(sound.subtype), ALAC_ORDERS.get(sound.channels) if "ALAC" in sound.subtype else None
    tags = Tags(order and order.mask, info_chunk(sound.copy_metadata().items(), unkept := list[str]()))
    warnings = dropped_names(unkept)

    def blocks() -> Iterator[Samples]:
        count = 0
        try:
            while len(block := view.call(sound.read, min(step, length - count), subtype.dtype.name, True)):
                count += len(block)
                yield block.take(order.places, axis=1) if order else block
        except soundfile.LibsndfileError as error:
            raise DataError(f"the file is damaged ({error.error_string.rstrip('.')}); get an intact copy") from None
        logged = [] if true_length else _LOGGED_CUT.findall(sound.extra_info)  # Only its log tells of a cut.
        if length - count > _MOST_GUESSED or any(not said or int(said) > int(found) + 1 for said, found in logged):
            warnings.append(truncation(count / sound.samplerate))

    return Source(sound.samplerate, sound.channels, subtype, blocks(), length, tags, warnings)
