"""Judges what FFmpeg made of a file, since it passes over damage, and stops early, without a word.

Four checks need not know the format: the packets that failed, the decoded length against the stated one, pauses
in the timestamps (pauses.py), and bytes that were never read. A fault is a warning for a lossy file, and an error
for a lossless one. A cut is a warning for both.
"""

from __future__ import annotations

import re
import zlib

from splinecodec import DataError

from ..byte_reader import ByteReader
from ..outer_tags import is_blank, leftover_warnings, refuse_mpeg
from ..signatures import AAC, MP3
from ..source import truncation
from .decoder import BARE_FRAMES, Decoder
from .ffmpeg import has_video

# By FFmpeg's names: formats whose durations it only guesses; those with next to nothing between two packets;
# and those of which it never hands out a cut packet.
_GUESSED_DURATIONS = {*BARE_FRAMES, "mpeg", "mpegts", "ilbc", "voc", "qcp", "wav", "g722", "g729"}
_DENSE, _WHOLE_PACKETS = ("ogg", "matroska", "flv"), ("ogg", "matroska", "wv")
_MOST_PADDING_SECONDS, _MOST_PADDING_SAMPLES = 0.05, 4608
_LEAST_LATE_SECONDS = 0.1
_TIMESTAMPS_WAVER_BY, _VORBIS_WAVERS_BY = 0.008, 1024  # in seconds, and in samples
_PACKET_HEAD_BYTES, _PAGE_HEAD_BYTES, _HEADER_BYTES = 16, 64, 512  # the most that each takes
_INDEX_BYTES, _INDEX_ENTRY_BYTES = 2**13, 32  # the most that follows the last packet, and more for each packet
_MOST_UNREAD_MPEG_BYTES = 4096
# The GUID of ASF's file properties | 32 bytes | the file's size u64 | 40 bytes | flags, 1 for a broadcast
_ASF_SIZE = re.compile(rb"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11.{32}(.{8}).{40}[\0\2]", re.DOTALL)
_OGG_HEAD_BYTES, _OGG_LAST_PAGE = 27, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def check_result(decoder: Decoder, seconds: float, stop: int) -> list[str]:
    """The warnings for a file that ends at byte `stop`, and gave so many seconds. It may be refused instead."""
    found, view, file, is_bare = decoder.found, decoder.view, decoder.view.file, decoder.format in BARE_FRAMES
    end = stop if found.start is None else min(view.file_offset(found.end), stop)
    stated, is_short = _stated_seconds(decoder, seconds)
    _refuse_other_files(decoder, end, stop, is_short)
    warnings = _damage_within(decoder)
    unread = 0 if is_blank(file, end + (0 if is_bare else _PACKET_HEAD_BYTES), stop) else stop - end
    has_index = bool(stated) or decoder.format not in (*_DENSE, "voc")
    if is_bare:  # Bytes that do not start as frames do are no cut frame.
        is_cut = unread > 0 and file.at(end, 1)[0] >> 4 == bytes(found.last_packet or b"\xff")[0] >> 4
    elif decoder.format == "ogg":
        pages_end, is_cut, is_intact = _ogg_end(file, view.file_offset(found.last_place + 1) - 1, stop)
        if not is_intact:
            return [*warnings, _damage(decoder, seconds, "its last page is not intact")]
        unread, end = pages_end - end, pages_end
    else:
        is_cut = found.last_faults > 0 or (unread > 0 and not has_index) or _stated_size(decoder) > view.size
    index = _INDEX_BYTES + _INDEX_ENTRY_BYTES * found.packets if has_index and decoder.format not in _DENSE else 0
    if unread > 2 * found.longest_packet + _HEADER_BYTES + index and (is_short or not (stated or is_bare)):
        return [*warnings, _damage(decoder, seconds, f"its last {unread} bytes cannot be read")]
    if not is_bare and found.last_faults > (0 if decoder.format in _WHOLE_PACKETS else 1):
        return [*warnings, _damage(decoder, seconds, f"its last {found.last_faults} packet(s) do not decode")]
    if is_short or is_cut:
        return [*warnings, truncation(decoder.before + seconds, stated if is_short else None)]
    return warnings + (leftover_warnings(file, end, stop) if is_bare or decoder.format == "ogg" else [])


def _damage(decoder: Decoder, seconds: float | None, reason: str) -> str:
    """The warning for a lossy file. A lossless one is refused."""
    where = "" if seconds is None else f" at {decoder.before + seconds:.2f} s"
    fault = f"the {decoder.what} file is damaged{where}: {reason}"
    if decoder.is_lossless:
        raise DataError(f"{fault}; get an intact copy, or save what is left with ffmpeg")
    return f"{fault}; all else was read"


def _damage_within(decoder: Decoder) -> list[str]:
    """Packets that failed, or bytes that were passed over where time is missing."""
    found, view = decoder.found, decoder.view
    if faults := found.faults - found.last_faults:
        return [_damage(decoder, found.fault_time, f"{faults} packet(s) are missing or do not decode")]
    if decoder.format not in _DENSE:
        return []
    lost = found.last_time - found.first_time - found.seconds
    wavering = _VORBIS_WAVERS_BY / decoder.samplerate if decoder.codec == "vorbis" else _TIMESTAMPS_WAVER_BY
    if found.skipped > _PAGE_HEAD_BYTES and lost > wavering:
        return [_damage(decoder, None, f"{found.skipped} bytes between its packets cannot be read")]
    # A file may start late. But then there are too few bytes before its first packet to have held that time.
    streams, late = decoder.container.streams, (decoder.container.start_time or 0) / 1e6
    has_files = streams.attachments or (streams.video and not has_video(decoder.container))
    if late > _LEAST_LATE_SECONDS and not has_files:
        front = view.file.at(max(0, view.file_offset(1) - 1), min(found.start or 0, 2**24))
        tags = (*decoder.stream.metadata.values(), *decoder.container.metadata.values())
        headers = sum(map(len, tags)) + len(streams) * (_HEADER_BYTES + len(decoder.header))
        if len(front) - front.count(0) - headers > found.end * late / max(late, found.last_time) / 4:
            return [_damage(decoder, 0, f"its first {late:.2f} s cannot be read")]
    return []


def _refuse_other_files(decoder: Decoder, end: int, stop: int, is_short: bool) -> None:
    found, file, is_bare = decoder.found, decoder.view.file, decoder.format in BARE_FRAMES
    if found.faults and is_bare:  # From there on, FFmpeg may have taken another file's bytes for packets.
        end = decoder.view.file_offset(found.fault_offset)
    if not is_blank(file, end, stop):  # It refuses a file with a signature.
        own = AAC if decoder.codec.startswith("aac") else MP3 if decoder.codec.startswith("mp") else ""
        refuse_mpeg(file, end, stop, own if is_bare or is_short or stop - end < _MOST_UNREAD_MPEG_BYTES else "")


def _stated_seconds(decoder: Decoder, seconds: float) -> tuple[float | None, bool]:
    """The duration that the file states, if it does, and whether these seconds fall short of it."""
    container, stream, found = decoder.container, decoder.stream, decoder.found
    slack = max(_MOST_PADDING_SECONDS, _MOST_PADDING_SAMPLES / decoder.samplerate)
    stated = float((stream.duration or 0) * stream.time_base) or (container.duration or 0) / 1e6
    if decoder.format == "mp3":  # Without a length header, FFmpeg's guess just fits the file's size.
        is_stated = stated * (stream.codec_context.bit_rate or 0) / 8 > 1.01 * decoder.view.size
    elif decoder.format in ("asf", "avi"):
        is_stated = 0 < _stated_size(decoder) <= decoder.view.size and len(container.streams) == 1
    else:
        is_stated = stated > 0 and decoder.format not in _GUESSED_DURATIONS
    if not stream.duration:  # Then it is the time at which the longest track ends.
        seconds = max(found.last_time, found.others_time)
        slack = _MOST_PADDING_SECONDS if decoder.format == "matroska" and not found.others_time else 2 * slack
    elif (decoder.format, decoder.codec) == ("ogg", "opus"):  # It counts the samples that a decoder is to skip.
        stated -= int.from_bytes(decoder.header[10:12], "little") / decoder.samplerate
    return (stated, seconds < stated - slack) if is_stated else (None, False)


def _stated_size(decoder: Decoder) -> int:
    """The bytes of a WMA or AVI file by its header, or 0. FFmpeg fits their durations to what is left of them."""
    head = decoder.view.file.at(max(0, decoder.view.file_offset(1) - 1), 2**12)
    if decoder.format == "asf" and (found := _ASF_SIZE.search(head)):
        return int.from_bytes(found[1], "little")
    return (int.from_bytes(head[4:8], "little") + 1) % 2**32 if decoder.format == "avi" else 0


def _ogg_end(file: ByteReader, start: int, stop: int) -> tuple[int, bool, bool]:
    """Where the pages from `start` on end, whether the file is cut, and whether all that it has of them is intact.

    Only the last page states a length, so the length cannot show that this page is lost.
    """
    start = max(file.search(rb"OggS\0", start, stop), default=start)
    head = file.at(start, _OGG_HEAD_BYTES).ljust(_OGG_HEAD_BYTES, b"\0")
    page = file.at(start, size := _OGG_HEAD_BYTES + head[-1] + sum(file.at(start + _OGG_HEAD_BYTES, head[-1])))
    if start + size > stop:
        return start, True, True
    # Its CRC is zlib's, with all bits in the opposite order.
    crc = zlib.crc32((page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return start + size, not head[5] & _OGG_LAST_PAGE, crc.to_bytes(4, "big").translate(_REVERSED_BITS) == page[22:26]
