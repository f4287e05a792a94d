"""The header, which opens a stream and describes bare packets. All numbers are little-endian.

    "SPLC" | version u8 | size u16 | samplerate u32 | channels u16 | frame length u24 |
    subtype u8 | mode u8 | effort u8 | the mode's options | CRC-32 of all before it u32

`size` counts the whole header. The first three fields and the CRC keep their places in every
version, so that a newer stream can be told from a damaged one.
"""

from __future__ import annotations

import functools
import struct
import zlib
from dataclasses import dataclass

from .._errors import DataError
from .._float_state import with_default_floats
from .._modes import EFFORTS, MODES, Mode
from .._samples import (
    MAX_CHANNELS,
    MAX_FRAME_MS,
    MAX_PAGE_SAMPLES,
    MAX_SAMPLERATE,
    MIN_FRAME_MS,
    SUBTYPES,
    Bytes,
    Shape,
    frame_length,
)

MAGIC = b"SPLC"
VERSION = 1
_START = struct.Struct("<4sBH")
_FIELDS = struct.Struct("<IH3sBBB")
CRC = struct.Struct("<I")
START_BYTES = _START.size
_MODES = {mode.number: mode for mode in MODES}


@dataclass(frozen=True)
class Header:
    """All the settings of a stream, checked. A decoder has no use for `effort`."""

    shape: Shape
    mode: Mode
    effort: str

    @functools.cached_property
    def packed(self) -> bytes:
        """The header's bytes."""
        shape = self.shape
        fields = _FIELDS.pack(
            shape.samplerate,
            shape.channels,
            shape.frame_length.to_bytes(3, "little"),
            shape.subtype.number,
            self.mode.number,
            EFFORTS.index(self.effort),
        )
        fields += self.mode.pack()
        body = _START.pack(MAGIC, VERSION, _START.size + len(fields) + CRC.size) + fields
        return body + CRC.pack(zlib.crc32(body))


def header_size(data: Bytes) -> int:
    """How many bytes the header needs, as far as the first bytes of a stream tell."""
    start = bytes(data[: _START.size])
    if not MAGIC.startswith(start[: len(MAGIC)]):
        is_audio = start[:4] in (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"OggS", b"FORM")
        hint = "it looks like an audio file, so encode it first" if is_audio else "check that it is the right file"
        raise DataError(f"not a .splc stream: it does not start with SPLC; {hint}")
    if len(start) < _START.size:
        return _START.size
    size: int = _START.unpack(start)[2]
    return max(size, _START.size + CRC.size)


def parse_header(data: Bytes) -> Header:
    """Read the header at the start of `data`."""
    size = header_size(data)
    if not len(data):
        raise DataError("not a .splc stream: it is empty; check that it is the right file")
    if len(data) < size:
        raise DataError("the stream is cut short inside its header; get an intact copy")
    return _parsed(bytes(data[:size]))


@functools.lru_cache(maxsize=32)
@with_default_floats
def _parsed(data: bytes) -> Header:
    body, version = data[: -CRC.size], data[len(MAGIC)]
    if CRC.pack(zlib.crc32(body)) != data[-CRC.size :]:
        raise DataError("the stream's header is damaged (its checksum is wrong); get an intact copy")
    if version != VERSION:
        raise DataError(
            f"the stream has format version {version}, and this release reads version {VERSION}; upgrade splinecodec"
        )
    if len(body) < _START.size + _FIELDS.size:
        raise _invalid("it is too short")
    samplerate, channels, length, subtype, mode, effort = _FIELDS.unpack_from(body, _START.size)
    for what, number, known in ("mode", mode, _MODES), ("sample format", subtype, range(len(SUBTYPES))):
        if number not in known:
            raise DataError(f"the stream has {what} {number}, which this release does not know; upgrade splinecodec")
    shape = Shape(samplerate, channels, int.from_bytes(length, "little"), list(SUBTYPES.values())[subtype])
    if not (
        1 <= samplerate <= MAX_SAMPLERATE
        and 1 <= channels <= MAX_CHANNELS
        and frame_length(samplerate, MIN_FRAME_MS) <= shape.frame_length <= frame_length(samplerate, MAX_FRAME_MS)
        and shape.frame_length * channels <= MAX_PAGE_SAMPLES
        and effort in map(EFFORTS.index, _MODES[mode].efforts)
    ):
        raise _invalid(
            f"{samplerate} Hz, {channels} channel(s), frames of {shape.frame_length} samples and "
            f"effort {effort} are past the format's limits"
        )
    try:
        header = Header(shape, _MODES[mode].unpack(body[_START.size + _FIELDS.size :], shape), EFFORTS[effort])
    except struct.error:
        raise _invalid("its mode's options have the wrong size") from None
    except DataError as error:
        raise _invalid(str(error)) from None
    if header.packed != data:  # Records are checked against `packed`.
        raise _invalid("it has a NaN in another form than the format's")
    return header


def _invalid(reason: str) -> DataError:
    return DataError(f"the stream's header is invalid: {reason}; encode the audio again")
