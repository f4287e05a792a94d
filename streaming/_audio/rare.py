"""Reads the formats whose headers are left to libsndfile, such as IRCAM, VOC and PAF, where it gets them right."""

from __future__ import annotations

import contextlib
import re

from splinecodec import DataError
from splinecodec._samples import CODINGS

from .extents import ffmpeg_files
from .libsndfile import RefusalError, Sound
from .padding import end_before_tags, is_blank, leftover_warnings
from .signatures import VOC, joined_error
from .source import Source, truncation
from .window import Window

_SHORT_DATA = re.compile(r"(\d+) \(?should be (\d+)|[Tt]runcated")
_STATED_LENGTH = re.compile(r"(?:Frames|Cols) +: (\d+)")
_SDS_START = re.compile(rb"\xf0\x7e[\0-\x7f]\x01")
_SDS_HEADER_BYTES, _SDS_PACKET_BYTES, _SDS_DATA_BYTES = 21, 127, 120
_PACKED_FORMATS = ("SDS", "PAF")  # whose samples take more than their width
_MOST_HEADER_BYTES = 2**13
_VOC_SOUND_BLOCKS, _VOC_SLACK = (1, 9), 16


def rare_source(file: Window, start: int, end: int, name: str | None, stack: contextlib.ExitStack) -> Source:
    """The source for a file that no other reader claims. What libsndfile would misread is left to FFmpeg."""
    stop = end_before_tags(file, start, end)
    if _SDS_START.match(file.at(start, 4)):
        _check_sds(file, start, stop)
    if name is None or (name == VOC and _has_one_voc_block(file, start, stop)):
        with contextlib.suppress(RefusalError), contextlib.ExitStack() as trial:
            sound = trial.enter_context(Sound(file, [range(start, stop)]))
            if sound.format != "MP3":  # It has no frames, or their own reader would have taken it.
                _refuse_second_header(file, start, end)
                is_blank(file, start + 1, stop)  # It refuses a file of another format.
                if _covers(sound, stop - start):
                    stack.push(trial.pop_all())
                    return _source(sound, leftover_warnings(file, stop, end))
                name = f"{sound.format} with a header that covers only part of it"
    source = ffmpeg_files(file, start, end, name, stack)
    if name is None:
        _refuse_second_header(file, start, end)
    return source


def _check_sds(file: Window, start: int, stop: int) -> None:
    """libsndfile makes up the samples of a MIDI dump's bad packet, and says so on standard output."""
    head = file.at(start, _SDS_HEADER_BYTES).ljust(_SDS_HEADER_BYTES, b"\0")
    samples = sum(byte << 7 * place for place, byte in enumerate(head[10:13]))
    samples_a_packet = _SDS_DATA_BYTES // min(4, max(2, head[6] // 7 + 1))  # Each byte has 7 of a sample's bits.
    for number in range(-(-samples // samples_a_packet)):
        offset = start + _SDS_HEADER_BYTES + number * _SDS_PACKET_BYTES
        packet = file.at(offset, min(_SDS_PACKET_BYTES, stop - offset))
        if len(packet) < _SDS_PACKET_BYTES or not packet.startswith(b"\xf0\x7e") or packet[-1] != 0xF7:
            raise DataError(f"the MIDI sample dump is truncated or damaged at byte {offset}; get an intact copy")


def _refuse_second_header(file: Window, start: int, end: int) -> None:
    """Where a format's signature is not known, the file's own first bytes stand for it."""
    if (second := next(file.places(file.at(start, 16), start + 1, end), None)) is not None:
        raise joined_error(second)


def _has_one_voc_block(file: Window, start: int, end: int) -> bool:
    """libsndfile takes the heads of any further blocks for samples."""
    offset = start + int.from_bytes(file.at(start + 20, 2), "little")
    for _ in range(8):
        head = file.at(offset, 4)
        offset += 4 + int.from_bytes(head[1:], "little")
        if head and head[0] in _VOC_SOUND_BLOCKS:
            return offset + _VOC_SLACK >= end
    return False


def _covers(sound: Sound, size: int) -> bool:
    if sound.coding not in CODINGS or sound.format in _PACKED_FORMATS:
        return True
    return size <= (sound.length or 0) * sound.channels * CODINGS[sound.coding].width + _MOST_HEADER_BYTES


def _source(sound: Sound, warnings: list[str]) -> Source:
    source = sound.source()
    source.warnings += warnings
    if _is_cut(sound):
        source.warnings.append(truncation(sound.length or 0, sound.samplerate))
    return source


def _is_cut(sound: Sound) -> bool:
    """libsndfile tells only its log what the header promises."""
    if sound.format in ("AVR", "MAT5") and (lengths := _STATED_LENGTH.findall(sound.log)):
        return int(lengths[-1]) > (sound.length or 0)
    return any(not stated or int(stated) > int(found) + 1 for stated, found in _SHORT_DATA.findall(sound.log))
