"""Opens one audio track in FFmpeg, through PyAV."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import av
import numpy as np

from splinecodec import DataError
from splinecodec._samples import Samples

from ..library_io import FileView
from ..source import check_track
from ..tags import INFO_IDS, TagChunk, dropped_names, info_chunk

# Only demuxers that read nothing but the file itself are allowed: no playlist, manifest or list of files.
# Those of formats without a header, such as MP3, would pass for anything, and are asked for by name.
_DEMUXERS = """
    aa aac aax ac3 ac4 ace acm act adp ads adx aea afc aiff aix alp amr apac apc ape apm argo_asf argo_cvg asf ast
    au avi bfstm bink binka boa bonk brstm caf codec2 dcstr derf dhav dsf dss dts dtshd dv ea eac3 epaf flac flv
    fsb fwse g723_1 g729 genh gxf hca hcom iamf iff ilbc ircam iss kvag laf lc3 live_flv loas matroska mca mlp mmf
    mov mpc mpc8 mpeg mpegts msf mtaf musx mxf nistsphere nsp nsv nut nuv ogg oma osq pp_bnk pva pvf qcp qoa
    redspark rka rm rsd rso sbc scd sdns sds sdx shn smjpeg sol sox spdif svag svs swf tak truehd tta vag voc vpk
    vqf w64 wady wav wavarc wsaud wsd wtv wv wve xa xmd xvag xwma
""".split()  # noqa: SIM905
_TAG_NAMES = {"encoder": "software", "track": "tracknumber", "year": "date", "author": "artist"}
_LAYOUT_TAGS = {"major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id", "duration"}
_TRIED_PACKETS = 200
_OPUS_RATES = (8000, 12000, 16000, 24000, 48000)


class NoAudioError(DataError):
    """FFmpeg finds nothing to decode."""

    def __init__(self, what: str | None, reason: str) -> None:
        unknown = "not an audio file of a known format (WAV, FLAC, AIFF, Ogg, MP3, M4A); for headerless PCM, pass `raw`"
        super().__init__(f"the file is {what}, and {reason}" if what else unknown)


def open_container(view: FileView, what: str | None, demuxer: str | None) -> Any:
    """FFmpeg's reader for a file, whose format `what` names if it is known. It may open nothing else."""
    allowed = {"format_whitelist": demuxer or ",".join(_DEMUXERS), "protocol_whitelist": "none"}
    # PyAV 18 refuses tags that are not UTF-8 unless it is told this, and 19 has no such argument.
    lenient = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
    view.seek(0)
    try:
        return av.open(view, "r", demuxer, container_options=allowed, **lenient)  # type: ignore[call-overload]
    except av.FFmpegError as error:
        view.check()
        reason = f"is truncated or damaged ({str(error.strerror).lower()}); get an intact copy"
        raise NoAudioError(what, reason) from None


def pick_track(container: Any, view: FileView, what: str | None, track: int | None) -> Any:
    """The audio track with this number, among those that can be decoded."""
    tracks = [stream for stream in container.streams.audio if stream.codec_context]
    if container.streams.audio and not tracks:
        raise NoAudioError(what, "FFmpeg has no decoder for its audio; export it as WAV from the program that made it")
    if len(tracks) > 1:
        tracks = [stream for stream in tracks if _decodes(FileView(view.file, view.spans), what, stream.index)]
    if not tracks:
        raise NoAudioError(what, "has no audio, or is truncated before it; check the file")
    check_track(track, len(tracks))
    return tracks[(track or 1) - 1]


def _decodes(view: FileView, what: str | None, index: int) -> bool:
    with open_container(view, what, None) as container, contextlib.suppress(av.FFmpegError):
        for packet in itertools.islice(container.demux(container.streams[index]), _TRIED_PACKETS):
            with contextlib.suppress(av.FFmpegError):
                if packet.decode():
                    return True
    view.check()
    return False


def has_video(container: Any) -> bool:
    """Whether the file has moving pictures, and not only a cover."""
    return any(not video.disposition & video.disposition.attached_pic for video in container.streams.video)


def tags_in(container: Any, stream: Any) -> tuple[list[TagChunk], list[str]]:
    """What WAV can hold of a file's tags, and the warnings for the rest."""
    names = {name.lower(): text for name, text in {**stream.metadata, **container.metadata}.items()}
    texts = {_TAG_NAMES.get(name, name): text[: 2**18] for name, text in names.items() if name not in _LAYOUT_TAGS}
    dropped = [
        name[:40] for name, text in texts.items() if name not in INFO_IDS and (name, text) != ("language", "und")
    ]
    if has_video(container):
        return info_chunk(texts), ["only its audio was read, and not its video", *dropped_names(dropped)]
    return info_chunk(texts), dropped_names(dropped + ["picture" for _ in container.streams.video])


def ogg_opus_rate(header: bytes) -> int:
    """The lowest of Opus's rates that holds the one which its header says the recording had."""
    recorded = int.from_bytes(header[12:16], "little")
    return next((rate for rate in _OPUS_RATES if rate >= recorded), _OPUS_RATES[-1])


def resampled(blocks: Iterator[Samples], channels: int, old_rate: int, new_rate: int) -> Iterator[Samples]:
    """Blocks of float32 at another rate. FFmpeg decodes Opus only at 48 kHz."""
    options = {"filter_size": "64", "cutoff": "1"}
    resamplers = [av.AudioResampler("flt", "mono", new_rate, options=options, threads=1) for _ in range(channels)]

    def column(block: Samples | None, channel: int) -> Samples:
        frame = None
        if block is not None:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block[None, :, channel]), "flt", "mono")
            frame.sample_rate = old_rate
        return np.concatenate(
            [np.empty(0, np.float32), *(f.to_ndarray()[0] for f in resamplers[channel].resample(frame))]
        )

    for block in itertools.chain(blocks, [None]):
        if len(result := np.column_stack([column(block, channel) for channel in range(channels)])):
            yield result
