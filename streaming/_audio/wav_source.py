"""Turns the audio of a WAV file (_riff.py) into samples. Its "fmt " chunk holds

    coding u16 | channels u16 | samplerate u32 | bytes a second u32 | bytes a block u16 | bits u16

and, if the coding is "extensible": 22 u16 | valid bits u16 | channel mask u32 | the coding's GUID.
"""

from __future__ import annotations

import contextlib
import io
import struct
import tempfile
from collections.abc import Iterator

import numpy as np

from splinecodec import DataError
from splinecodec._samples import SUBTYPES, Samples, Subtype

from .libsndfile import libsndfile_source
from .riff import Riff
from .source import Source, check_layout, whole_samples

PCM, FLOAT, A_LAW, MU_LAW, GSM, EXTENSIBLE = 1, 3, 6, 7, 0x31, 0xFFFE
_SUBTYPES = {(PCM if s.integer_bits else FLOAT, s.width): s for s in SUBTYPES.values()}
_GSM_BLOCK_SAMPLES = 320
_LAWS = {A_LAW: "ALAW", MU_LAW: "ULAW"}
_CODING_NAMES = {0x28F: "G.722", 0x65: "G.722", 0x45: "G.726", 0x64: "G.726", 0xFF: "AAC", 0x2000: "AC-3"}


def wav_source(riff: Riff, stack: contextlib.ExitStack) -> Source:
    """The source for a WAV file that is read up to its audio."""
    order = ">" if riff.byteorder == "big" else "<"
    if len(riff.format) < 16:
        raise DataError("the WAV header is damaged: its fmt chunk is too short; get an intact copy")
    coding, channels, samplerate, bytes_per_second, block, bits = struct.unpack_from(order + "HHIIHH", riff.format)
    check_layout(samplerate, channels)
    valid_bits, extensible = bits, coding == EXTENSIBLE and len(riff.format) >= 40
    if extensible:
        valid_bits, riff.tags.channel_mask, coding = struct.unpack_from(order + "HII", riff.format, 18)
    if coding not in (PCM, FLOAT, *_LAWS):
        return _compressed_source(riff, coding, max(1, block), max(1, bytes_per_second), stack)

    width = block // channels
    loose_24 = (coding, valid_bits, width) == (PCM, 24, 4)
    if not width or block % channels or (width != (bits + 7) // 8 and not loose_24):
        raise DataError(
            f"the WAV header contradicts itself: {channels} channel(s) of {bits} bits do not make "
            f"blocks of {block} bytes; export the file again, or convert it with ffmpeg"
        )
    pieces = whole_samples(riff.audio(samplerate * block), block, riff.warnings)
    if coding in _LAWS and width == 1:
        subtype, table = SUBTYPES["PCM_16"], _law_table(_LAWS[coding])
        flat = (table[np.frombuffer(piece, np.uint8)] for piece in pieces)
    elif (coding, width) in _SUBTYPES:
        subtype = _SUBTYPES[coding, width]
        flat = (_samples(piece, subtype, order) for piece in pieces)
    else:
        raise DataError(
            f"its samples are {bits}-bit {'integers' if coding == PCM else 'floats or logarithms'}, which are "
            "not supported; convert it to 32-bit PCM or 64-bit float with ffmpeg or sox"
        )
    blocks = (samples.reshape(-1, channels) for samples in flat)
    source = Source(samplerate, channels, subtype, blocks, riff.expected_bytes and riff.expected_bytes // block)
    source.tags, source.warnings = riff.tags, riff.warnings
    if loose_24:
        source.blocks = _aligned_high(source.blocks, extensible, riff.warnings)
        source.subtype = subtype if extensible else SUBTYPES["PCM_24"]
    return source


def _samples(data: bytes, subtype: Subtype, order: str) -> Samples:
    if order == ">":
        data = np.frombuffer(data, np.uint8).reshape(-1, subtype.width)[:, ::-1].tobytes()
    return subtype.from_bytes(data)


def _law_table(law: str) -> Samples:
    """The sample that each byte of G.711 stands for."""
    import soundfile

    codes = io.BytesIO(bytes(range(256)))
    table: Samples = soundfile.read(codes, dtype="int16", format="RAW", subtype=law, samplerate=8000, channels=1)[0]
    return table


def _aligned_high(blocks: Iterator[Samples], extensible: bool, warnings: list[str]) -> Iterator[Samples]:
    """Move 24 bits to the high end of their four bytes.

    The standard puts them there, with a low byte of zero. arecord puts them at the low end, under
    a byte of zero or of the sign. The samples show which it is, unless they fit both.
    """
    may_be_high = may_be_low = True
    high = None
    for block in blocks:
        may_be_high = may_be_high and not (block & 0xFF).any()
        may_be_low = may_be_low and bool(((block >= -(2**23)) & (block < 2**24)).all())
        if high is None and block.any():
            high = may_be_high and (extensible or not may_be_low)
        if high is not None and not (may_be_high if high else may_be_low):
            raise DataError(
                "it has 24 bits in 4 bytes, and its samples do not keep to one end of them; "
                "convert it with ffmpeg, or record as S24_3LE or S32_LE"
            )
        yield block if high else block << 8
    if may_be_high and high is False:
        warnings.append(
            "it has 24 bits in 4 bytes, and its samples fit either end; they were read from the low "
            "end, as arecord writes them, so check that the result is not 48 dB too loud"
        )


def _compressed_source(
    riff: Riff, coding: int, block: int, bytes_per_second: int, stack: contextlib.ExitStack
) -> Source:
    """ADPCM, GSM and the like: libsndfile decodes a copy whose sizes are right."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    start = 28 + len(riff.format) + len(riff.format) % 2
    copy.seek(start)
    copy.writelines(riff.audio(bytes_per_second))
    size = riff.audio_bytes - (riff.audio_bytes % block if coding == GSM else 0)  # A part would decode as noise.
    if start + size >= 2**32:
        raise DataError("compressed WAV audio past 4 GB is not supported; convert it to PCM with ffmpeg")
    magic, order = (b"RIFX", ">") if riff.byteorder == "big" else (b"RIFF", "<")
    head = struct.pack(order + "4sI8sI", magic, start + size - 8, b"WAVEfmt ", len(riff.format)) + riff.format
    copy.seek(0)
    copy.write(head.ljust(start - 8, b"\0") + struct.pack(order + "4sI", b"data", size))
    copy.truncate(start + size)
    copy.seek(0)
    try:
        source = libsndfile_source(copy, stack)
    except DataError:
        name = _CODING_NAMES.get(coding, f"number {coding:#06x}")
        raise DataError(
            f"its WAV coding, {name}, is not supported or is damaged; convert it to PCM with ffmpeg"
        ) from None
    # libsndfile takes the pad byte after an odd number of GSM blocks for one more block.
    length = size // block * _GSM_BLOCK_SAMPLES if coding == GSM else source.expected_length
    # The last block is padded, and "fact" tells by how much. A larger gap means that it is wrong.
    if length and riff.fact_samples and 0 < (length - riff.fact_samples) * size < length * block:
        length = riff.fact_samples
    if length is not None:
        source.blocks = _first(source.blocks, length)
    source.tags = riff.tags
    source.warnings += riff.warnings
    return source


def _first(blocks: Iterator[Samples], count: int) -> Iterator[Samples]:
    for block in blocks:
        yield block[:count]
        count = max(0, count - len(block))
