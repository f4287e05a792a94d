"""The bare frames that telephone systems save. They have no header, so only a file's suffix tells their coding."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

from splinecodec import DataError

from .ffmpeg import ffmpeg_source
from .source import Source
from .window import Window

_GSM_MARK = 0xD  # the first four bits of every frame


class _Coding(NamedTuple):
    name: str
    frame_bytes: int


# By the suffix, which is also FFmpeg's name for the format.
_CODINGS = {"gsm": _Coding("GSM 6.10", 33), "g722": _Coding("G.722", 1), "g729": _Coding("G.729", 10)}


def telephone_source(file: Window, suffix: str, stack: contextlib.ExitStack) -> Source:
    """The source for a file with this suffix, which is given without its dot."""
    name, frame_bytes = _CODINGS[suffix]
    rest = (size := file.spool()) % frame_bytes
    if suffix == "gsm":
        _require_gsm(file, size - rest, frame_bytes)
    source = ffmpeg_source(file, [range(size - rest)], f"bare {name}", stack, has_duration=False, demuxer=suffix)
    if rest:
        source.warnings.append(f"the file is truncated: it ends {rest} byte(s) into a frame, which was left out")
    return source


def _require_gsm(file: Window, size: int, frame_bytes: int) -> None:
    """FFmpeg would decode anything, as noise."""
    offset = 0
    for data in file.blocks(0, size):
        for at in range(-offset % frame_bytes, len(data), frame_bytes):
            if data[at] >> 4 != _GSM_MARK:
                raise DataError(
                    f"its name stands for bare GSM 6.10, but no such frame starts at byte {offset + at}; "
                    "get an intact copy, or rename it if it holds something else"
                )
        offset += len(data)
