"""Tells a format by its first bytes, and says what is wrong with bytes that have no place in a file."""

from __future__ import annotations

import functools
import re

from splinecodec import DataError

SIGNATURE_BYTES = 64
AAC, AC3, AMR, DTS, FLAC, MP3, OGG, WAVPACK = "AAC", "AC-3", "AMR", "DTS", "FLAC", "MP3", "Ogg", "WavPack"
MATROSKA, VOC, STREAM = "WebM or Matroska", "Creative VOC", "splinecodec"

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
    "MP4 or M4A": rb"\0\0\0.ftyp",
    MATROSKA: rb"\x1aE\xdf\xa3.{1,48}?\x42\x82.{1,8}?(?:webm|matroska)",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    AMR: rb"#!AMR(?:-WB)?(?:_MC1\.0)?\n",
    "Shorten": rb"ajkg[\x01-\x03]",
    "True Audio": rb"TTA1[\x01\x02]\0",
    "Monkey's Audio": rb"MAC .[\x0e\x0f]",
    VOC: rb"Creative Voice File",
    "AVI": rb"RIFF....AVI ",
    "QCELP": rb"RIFF....QLCM",
    "iLBC": rb"#!iLBC[23]0\n",
    "Flash video": rb"FLV\x01.\0\0\0\x09",
    "RealAudio": rb"\.RMF\0\0\0\x12",
    "DSD": rb"DSD \x1c\0{7}|FRM8.{8}DSD ",
    WAVPACK: rb"wvpk...\0[\x02-\x10]\x04.{6}\0{4}(?!\0{4}).{5}" + _INITIAL,  # the block with the first samples
    OGG: rb"OggS\0[\x02\x06]\0{8}",
}
# These may be a file's start. They also stand before each block, or are too short to search for.
_AT_START = {
    OGG: rb"OggS\0",
    FLAC: rb"fLaC",
    MATROSKA: rb"\x1aE\xdf\xa3",
    "MP4 or M4A": rb"....(?:ftyp|moov|mdat|styp)",
    WAVPACK: rb"wvpk",
    AAC: rb"\xff[\xf0\xf1\xf8\xf9]|ADIF|\x56[\xe0-\xe3].\x20\0",
    AC3: rb"\x0b\x77",
    DTS: rb"\x7f\xfe\x80\x01",
    "TrueHD or MLP": rb"....\xf8\x72\x6f[\xba\xbb]",
    "Musepack": rb"MPCK|MP\+",
    "TAK": rb"tBaK",
    "RealAudio": rb"\.RMF|\.ra\xfd",
    "MPEG video": rb"\0\0\x01\xba",
    "MPEG-TS": rb"G@[\0\x11][\x10-\x3f]\0",
    STREAM: rb"SPLC",
}
# Four bytes from each signature that is long enough to search hours of samples for, and their offsets in the file.
MARKS = {
    **dict.fromkeys((b"riff", b"FORM", b"caff", b".snd", b"dns.", b"NIST", b"fLaC", b"OggS", b"wvpk", b"#!AM"), 0),
    **{b"\x1aE\xdf\xa3": 0, b"\x30\x26\xb2\x75": 0, b"ftyp": 4, b"WAVE": 8},
}


@functools.cache
def _compiled(pattern: bytes) -> re.Pattern[bytes]:
    return re.compile(pattern, re.DOTALL)


def format_of(head: bytes) -> str | None:
    """The format of a file with these first bytes. MP3 has no signature."""
    return file_starts(head) or next((name for name, sign in _AT_START.items() if _compiled(sign).match(head)), None)


def file_starts(head: bytes) -> str | None:
    """The format of the file that starts here, where these bytes might as well be audio."""
    return next((name for name, sign in SIGNATURES.items() if _compiled(sign).match(head)), None)


def find_file(data: bytes, name: str | None = None) -> int | None:
    """Where in these bytes a file of this format, or of any, starts."""
    signs = [sign for known, sign in SIGNATURES.items() if name in (None, known)]
    return min((found.start() for sign in signs if (found := _compiled(sign).search(data))), default=None)


def joined_error(offset: int) -> DataError:
    """The refusal of a second file that starts at this byte."""
    return DataError(
        f"more audio starts at byte {offset}, as when files are joined with cat; split the file there "
        f"(head -c {offset}, tail -c +{offset + 1}), and encode each part or join them with sox or ffmpeg"
    )
