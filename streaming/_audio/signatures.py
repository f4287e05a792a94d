"""Tells a format by its first bytes. MP3 and AAC have no signature, and are told by a few frames in a row.

MPEG audio   11 ones | version, 2 bits | layer, 2 | no CRC, 1 | bit rate, 4 | samplerate, 2 | padded, 1 | 9 more bits
AAC (ADTS)   12 ones | 18 bits | the frame's size, 13 bits | 13 more bits
"""

import functools
import re

from splinecodec import DataError

from .byte_reader import ByteReader

SIGNATURE_BYTES = 64
AAC, FLAC, MP3, OGG, WAVPACK = "AAC", "FLAC", "MP3", "Ogg", "WavPack"
MPEG_SYNC = rb"\xff(?=[\xe2-\xff][^\xff])"
FREE_FORMAT = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\0-\x0b]")  # MP3 whose frames do not state their size
_ADTS, _ADTS_BYTES = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]"), 7
_INITIAL = b"[%s]" % re.escape(bytes(byte for byte in range(256) if byte & 8))  # a flag of the first channels' block

# These stand once in a file, at its start, and are too long to occur in audio by chance.
SIGNATURES = {
    "WAV": rb"(?:RIFF|RIFX|RF64|BW64)....WAVE",
    "Wave64": rb"riff\x2e\x91\xcf\x11\xa5\xd6",
    "AIFF": rb"FORM....AIF[FC]",
    "CAF": rb"caff\0\x01..desc",
    "AU": rb"\.snd\0\0......\0\0\0[\x01-\x1b]|dns\...\0\0....[\x01-\x1b]\0\0\0",
    "NIST SPHERE": rb"NIST_1A\r?\n",
    FLAC: rb"fLaC[\0\x80]\0\0\x22",
    OGG: rb"OggS\0[\x02\x06]\0{8}",
    "MP4 or M4A": rb"\0\0\0.ftyp",
    "WebM or Matroska": rb"\x1aE\xdf\xa3.{1,48}?\x42\x82.{1,8}?(?:webm|matroska)",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "AMR": rb"#!AMR(?:-WB)?(?:_MC1\.0)?\n",
    "Shorten": rb"ajkg[\x01-\x03]",
    "True Audio": rb"TTA1[\x01\x02]\0",
    "Monkey's Audio": rb"MAC .[\x0e\x0f]",
    "Creative VOC": rb"Creative Voice File",
    "AVI": rb"RIFF....AVI ",
    "Flash video": rb"FLV\x01.\0\0\0\x09",
    WAVPACK: rb"wvpk...\0[\x02-\x10]\x04.{6}\0{4}(?!\0{4}).{5}" + _INITIAL,  # the block with the first samples
}
# These may be a file's start. They also stand before each block, or are too short to search for.
_AT_START = {
    OGG: rb"OggS\0",
    FLAC: rb"fLaC",
    "WebM or Matroska": rb"\x1aE\xdf\xa3",
    "MP4 or M4A": rb"....(?:ftyp|moov|mdat|styp)",
    WAVPACK: rb"wvpk",
    AAC: _ADTS.pattern + rb"|ADIF|\x56[\xe0-\xe3].\x20\0",
    "AC-3": rb"\x0b\x77",
    "DTS": rb"\x7f\xfe\x80\x01",
    "TrueHD or MLP": rb"....\xf8\x72\x6f[\xba\xbb]",
    "Musepack": rb"MPCK|MP\+",
    "TAK": rb"tBaK",
    "MPEG video": rb"\0\0\x01\xba",
    "MPEG-TS": rb"G@[\0\x11][\x10-\x3f]\0",
}
# Four bytes from each signature that is long enough to search hours of samples for, and their offsets in the file.
MARKS = {
    **dict.fromkeys((b"riff", b"FORM", b"caff", b".snd", b"dns.", b"NIST", b"fLaC", b"OggS", b"wvpk", b"#!AM"), 0),
    **{b"\x1aE\xdf\xa3": 0, b"\x30\x26\xb2\x75": 0, b"ftyp": 4, b"WAVE": 8},
}
_MPEG_1_KBPS = {  # by the layer
    1: tuple(range(0, 449, 32)),
    2: (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_MPEG_2_KBPS = {
    1: (0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    **dict.fromkeys((2, 3), (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)),
}


def file_starts(head: bytes) -> str | None:
    """The format of the file that starts here, where these bytes might as well be audio."""
    return next((name for name, sign in SIGNATURES.items() if re.match(sign, head, re.DOTALL)), None)


def format_of(head: bytes) -> str | None:
    """The format of a file with these first bytes, unless it is MP3."""
    return file_starts(head) or next((name for name, sign in _AT_START.items() if re.match(sign, head, re.S)), None)


@functools.lru_cache(maxsize=512)
def mp3_frame_size(head: bytes) -> int:
    """The size of the frame of MP3, or of layer I or II, that starts with these three bytes; else 0."""
    if len(head) < 3 or head[0] != 0xFF or head[1] < 0xE0:
        return 0
    version, layer, rate, frequency = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3), head[2] >> 4, head[2] >> 2 & 3
    if version == 1 or layer == 4 or rate in (0, 15) or frequency == 3:
        return 0
    samplerate = (44100, 48000, 32000)[frequency] >> (2, 0, 1, 0)[version]
    samples, slot = (384, 4) if layer == 1 else (1152 if version == 3 or layer == 2 else 576, 1)
    kbps = (_MPEG_1_KBPS if version == 3 else _MPEG_2_KBPS)[layer][rate]
    return (samples * 125 * kbps // (slot * samplerate) + (head[2] >> 1 & 1)) * slot


def mpeg_starts(file: ByteReader, offset: int, frames: int = 6, stop: int | None = None) -> str | None:
    """MP3 or AAC, if so many frames of one kind start here, or at least two and all up to `stop`.

    Without a `stop`, the bytes might as well be PCM. Quiet PCM often passes for layer I, so that does not count.
    """
    name, kinds = None, set()
    for count in range(frames):
        if count > 1 and stop is not None and offset >= stop:
            break
        head = file.at(offset, _ADTS_BYTES)
        if (size := mp3_frame_size(head[:3])) and (stop is not None or head[1] & 6 != 6):
            name = MP3
        elif _ADTS.match(head) and (size := int.from_bytes(head[3:6], "big") >> 5 & 0x1FFF) > _ADTS_BYTES:
            name = AAC
        else:
            return None
        kinds.add((head[1] | 1, head[2] & 0x0C if name == MP3 else head[2]))
        offset += size
    return name if len(kinds) == 1 else None


def joined_error(offset: int) -> DataError:
    """The refusal of a second file that starts at this byte."""
    return DataError(
        f"more audio starts at byte {offset}, as when files are joined with cat; split the file there "
        f"(head -c {offset}, tail -c +{offset + 1}), and encode each part or join them with sox or ffmpeg"
    )
