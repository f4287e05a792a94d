"""Reads and writes all formats but plain WAV through soundfile, which is imported only here and now."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from splinecodec import DataError, OptionError
from splinecodec._samples import SUBTYPES, Samples, Shape, convert, subtype_named

from .source import Source, check_layout
from .tags import Tags, info_chunk

_BLOCK_SAMPLES = 2**16
_UNKNOWN_LENGTH = 2**62
# libsndfile shows only ten kinds of tags. These are the signs of any at all: ID3, a Vorbis comment,
# a picture, or a chunk of AIFF, CAF or Wave64.
_SIGNS_OF_TAGS = re.compile(
    rb"ID3[\2\3\4 ]|\0\0[A-Za-z_]{3,32}=|image/|NAME\0|AUTH\0|ANNO\0|COMT\0|MARK\0|APPL\0|info\0|bext"
)
_SHORT_CHUNK = re.compile(r"^\s*(?:FORM|SSND|riff|data|Data Size)\s*:\s*(\d+) \(should be (\d+)\)", re.MULTILINE)
_MP3_LENGTH, _MP3_TAGS = re.compile(rb"Xing|Info|VBRI"), re.compile(rb"TAG|APETAGEX|LYRICSBEGIN|ID3")
_UNREADABLE = {b"\x1aE\xdf\xa3": "WebM or Matroska", b"ftyp": "MP4 or M4A", b"#!AMR": "AMR", b"wvpk": "WavPack"}


def libsndfile_source(file: BinaryIO, stack: contextlib.ExitStack) -> Source:
    """The source for a real file, whose audio starts at its first byte."""
    import soundfile

    class Sequential(soundfile.SoundFile):  # type: ignore[misc]
        def seekable(self) -> bool:
            return False  # soundfile would seek after each read, which fails on FLAC from a pipe.

    file.seek(0)
    head = file.read(2**16)
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    try:
        sound = stack.enter_context(Sequential(os.dup(file.fileno())))
    except soundfile.LibsndfileError as error:
        raise DataError(_why_unreadable(head, error.code, error.error_string)) from None
    check_layout(sound.samplerate, sound.channels)
    subtype = subtype_named(sound.subtype)
    promised = sound.frames if sound.frames < _UNKNOWN_LENGTH else None
    is_guess = sound.format == "MP3" and not _MP3_LENGTH.search(head)
    warnings: list[str] = []

    def blocks() -> Iterator[Samples]:
        count = 0
        try:
            while len(block := sound.read(max(1, _BLOCK_SAMPLES // sound.channels), subtype.dtype.name, True)):
                count += len(block)
                yield block
        except soundfile.LibsndfileError as error:
            raise DataError(
                f"the {sound.format} file is truncated or damaged after {count / sound.samplerate:.2f} s "
                f"({error.error_string.rstrip('.')}); get an intact copy, or convert it with ffmpeg"
            ) from None
        if _has_unread_audio(sound.format, file, head):
            raise DataError(
                f"libsndfile reads only the first {count / sound.samplerate:.2f} s of this {sound.format} file, which "
                "is joined from several or lacks a header with its length; convert it to WAV with ffmpeg"
            )
        log = sound.extra_info
        if (
            (promised is not None and count < promised and not is_guess)
            or any(int(declared) > int(found) + 1 for declared, found in _SHORT_CHUNK.findall(log))
            or (sound.format == "OGG" and "lacks an end-of-stream bit" in log)
        ):
            warnings.append(f"the file seems truncated; the {count / sound.samplerate:.2f} s that are there were read")

    chunks, kept = info_chunk(sound.copy_metadata())
    if sound.format != "WAV" and (kept or _SIGNS_OF_TAGS.search(head)):
        which = f"only these tags are kept: {', '.join(kept)}; any others are" if kept else "its tags are"
        warnings.append(f"{which} dropped, since libsndfile does not show all tags of {sound.format} files")
    return Source(sound.samplerate, sound.channels, subtype, blocks(), promised, Tags(before=chunks), warnings)


def _has_unread_audio(format_name: str, file: BinaryIO, head: bytes) -> bool:
    """libsndfile stops without a word at an MP3's guessed length, and after the first stream of an Ogg."""
    descriptor = file.fileno()
    if format_name == "MP3":
        rest = _MP3_TAGS.split(os.read(descriptor, 2**13))[0].strip(b"\0")
        return len(rest) > (3000 if _MP3_LENGTH.search(head) else 0)  # A true length leaves padding frames unread.
    if format_name == "OGG":
        os.lseek(descriptor, max(0, os.fstat(descriptor).st_size - 2**16), os.SEEK_SET)
        serials = re.findall(rb"OggS\0.{9}(.{4})", os.read(descriptor, 2**16), re.DOTALL)
        return any(serial != head[14:18] for serial in serials[-1:])
    return False


def _why_unreadable(head: bytes, code: int, reason: str) -> str:
    if not head:
        return "the file is empty; check that it is the right one"
    if head.startswith(b"SPLC"):
        return "this is a .splc stream, not an audio file; decode it first"
    for magic, name in _UNREADABLE.items():
        if magic in head[:8]:
            return f"the file is {name}, which libsndfile does not read; convert it to WAV with ffmpeg"
    if code == 1 or not head.startswith((b"fLaC", b"OggS", b"FORM", b"riff", b"caff", b".snd", b"NIST")):
        return "not an audio file of a known format (WAV, FLAC, AIFF, Ogg, MP3); for headerless PCM, pass `raw`"
    return f"the audio file cannot be read ({reason.rstrip('.')}); get an intact copy, or convert it with ffmpeg"


class LibsndfileSink:
    """Writes FLAC, AIFF, Ogg and the like into a real file. Implements `Sink`."""

    def __init__(self, file: BinaryIO, format_name: str, shape: Shape, tags: Tags) -> None:
        import soundfile

        self._file, self._format, self._tags = file, format_name, tags
        self.warnings: list[str] = []
        own = shape.subtype.name
        choices = {"PCM_U8": [own, "PCM_S8"], "DOUBLE": [own, "FLOAT"]}.get(own, [own])
        choices += ["PCM_24", soundfile.default_subtype(format_name)]
        name = next(choice for choice in choices if soundfile.check_format(format_name, choice))
        if name not in (own, "PCM_S8"):
            self.warnings.append(f"{format_name} cannot hold {own} samples, so they were changed to {name}")
        self._subtype = SUBTYPES.get(name, shape.subtype)
        refusal = OptionError(
            f"{format_name} cannot hold {shape.channels} channel(s) at {shape.samplerate} Hz, or cannot "
            "go to this output; decode to a .wav file"
        )
        # libsndfile crashes where the Vorbis encoder has no mode for the rate.
        if name == "VORBIS" and not (8000 <= shape.samplerate <= 192_000 and shape.channels <= 255):
            raise refusal
        try:
            descriptor = os.dup(file.fileno())
            self._sound: Any = soundfile.SoundFile(
                descriptor, "w", shape.samplerate, shape.channels, name, format=format_name
            )
        except soundfile.LibsndfileError:
            self._check_space()
            raise refusal from None

    def write(self, samples: Samples) -> None:
        samples = self._subtype.round(samples)
        if self._format in ("OGG", "MP3"):
            samples = convert(samples, "float32")
        try:
            for start in range(0, len(samples), 4096):  # Vorbis takes stack in proportion to a write.
                self._sound.write(samples[start : start + 4096])
        except (RuntimeError, AssertionError) as error:  # soundfile asserts on a short write
            self._check_space()
            raise DataError(f"libsndfile could not write {self._format} ({error}); decode to a .wav file") from None

    def finish(self) -> None:
        self._sound.close()
        if not self._check_space():
            raise DataError(f"libsndfile cannot write {self._format} without samples; decode to a .wav file")
        if lost := [*self._tags.names, *["channel mask"] * bool(self._tags.channel_mask)]:
            self.warnings.append(f"metadata was dropped ({', '.join(lost)}); decode to a .wav file to keep it")

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._sound.close()

    def _check_space(self) -> int:
        """Return the file's size. libsndfile can hide a full disk, so try it for more room."""
        size = self._file.seek(0, os.SEEK_END)
        self._file.write(bytes(2**14))
        self._file.flush()
        self._file.truncate(size)
        return size
