"""Reads what FFmpeg misreads or does not know: ADPCM and the like, old formats such as PAF, and free-format MP3."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator

import soundfile

from splinecodec import DataError
from splinecodec._samples import CODINGS, Samples, subtype_named

from ..library_io import FileView, LibraryThread
from ..mpeg_header import FREE_FORMAT
from ..source import Source, check_layout, truncation
from ..speakers import ALAC_ORDERS
from ..tags import Tags, info_chunk

_BLOCK_SAMPLES = 2**16
_MOST_GUESSED = 2304  # samples by which libsndfile may overrate MP3
_SHORT_DATA = re.compile(r"(\d+) \(?should be (\d+)|[Tt]runcated")
_STATED_LENGTH = re.compile(r"(?:Frames|Cols) +: (\d+)")
_SDS_START = re.compile(rb"\xf0\x7e[\0-\x7f]\x01")
_SDS_HEADER_BYTES, _SDS_PACKET_BYTES, _SDS_DATA_BYTES = 21, 127, 120
_PACKED_FORMATS = ("SDS", "PAF")  # whose samples take more than their width
_MOST_HEADER_BYTES = 2**13
_VOC_SOUND_BLOCKS, _VOC_SLACK = (b"\1", b"\x09"), 16


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        return False  # soundfile would seek after each read, which some codings cannot.


def libsndfile_source(
    view: FileView, stack: contextlib.ExitStack, true_length: Callable[[int], int] | None = None
) -> Source | None:
    """The source for this file, unless libsndfile refuses it or would read only a part of it.

    A caller that has checked the file's sizes passes `true_length`, which corrects libsndfile's count of samples.
    """
    if _SDS_START.match(head := view.read(_SDS_HEADER_BYTES)):
        _check_sds(view, head.ljust(_SDS_HEADER_BYTES, b"\0"))
    if head.startswith(b"Creative Voice") and not _has_one_voc_block(view):
        return None
    view.seek(0)
    call = stack.enter_context(LibraryThread())
    try:
        sound = call(_Sequential, view)
    except soundfile.LibsndfileError:
        view.check()
        return None
    stack.callback(call, sound.close)
    check_layout(sound.samplerate, sound.channels)
    subtype, coding = subtype_named(sound.subtype), CODINGS.get(sound.subtype)
    covered = (
        sound.frames * sound.channels * coding.width if coding and sound.format not in _PACKED_FORMATS else view.size
    )
    if (sound.format == "MP3" and not FREE_FORMAT.match(head)) or covered + _MOST_HEADER_BYTES < view.size:
        return None
    length, step = true_length(sound.frames) if true_length else sound.frames, _BLOCK_SAMPLES // sound.channels + 1
    order = ALAC_ORDERS.get(sound.channels) if sound.subtype.startswith("ALAC") else None

    def blocks() -> Iterator[Samples]:
        count = 0
        while count < length:
            try:
                block = call(sound.read, min(step, length - count), subtype.dtype.name, True)
            except soundfile.LibsndfileError as error:
                raise DataError(f"the file is damaged ({error.error_string.rstrip('.')}); get an intact copy") from None
            finally:
                view.check()
            if not len(block):
                warnings.extend([truncation(count / sound.samplerate)] if length - count > _MOST_GUESSED else [])
                return
            count += len(block)
            yield block.take(order.places, axis=1) if order else block

    tags = Tags(order and order.mask, info_chunk(sound.copy_metadata()))
    warnings = [truncation(length / sound.samplerate)] if not true_length and _is_cut(sound) else []
    return Source(sound.samplerate, sound.channels, subtype, blocks(), length, tags, warnings)


def _has_one_voc_block(view: FileView) -> bool:
    """libsndfile takes the heads of any further blocks for samples."""
    view.seek(20)
    view.seek(int.from_bytes(view.read(2), "little"))
    for _ in range(8):
        head = view.read(4)
        end = view.seek(int.from_bytes(head[1:], "little"), os.SEEK_CUR)
        if head[:1] in _VOC_SOUND_BLOCKS:
            return end + _VOC_SLACK >= view.size
    return False


def _check_sds(view: FileView, head: bytes) -> None:
    """libsndfile makes up the samples of a MIDI dump's bad packet, and says so on standard output."""
    samples = sum(byte << 7 * place for place, byte in enumerate(head[10:13]))
    samples_a_packet = _SDS_DATA_BYTES // min(4, max(2, head[6] // 7 + 1))  # Each byte has 7 of a sample's bits.
    for _ in range(0, samples, samples_a_packet):
        offset, packet = view.tell(), view.read(_SDS_PACKET_BYTES)
        if len(packet) < _SDS_PACKET_BYTES or not packet.startswith(b"\xf0\x7e") or packet[-1] != 0xF7:
            raise DataError(f"the MIDI sample dump is truncated or damaged at byte {offset}; get an intact copy")


def _is_cut(sound: soundfile.SoundFile) -> bool:
    """libsndfile tells only its log what the header promises."""
    if sound.format in ("AVR", "MAT5") and (lengths := _STATED_LENGTH.findall(sound.extra_info)):
        return bool(int(lengths[-1]) > sound.frames)
    return any(not stated or int(stated) > int(found) + 1 for stated, found in _SHORT_DATA.findall(sound.extra_info))
