"""Recordings through this codec and its peers, file by file and overall."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterable

import numpy as np

from splinecodec import Compandor, Error, OptionError
from splinecodec._compandor import DEFAULT_BITS
from splinecodec._options import DEFAULT_FRAME_MS, Options, check_options, make_header
from splinecodec._samples import frame_length
from splinecodec.streaming._files import Progress
from splinecodec.streaming._io import AUDIO_SUFFIXES, Input, about, describe, expand_folders, name_of

from ._amplitudes import BINS, clip_histogram, describe_amplitudes
from ._clip import Clip, open_clip
from ._measure import measure_own
from ._results import OWN_CODEC, Comparison, Excerpt, FileComparison, Measurement
from ._theory import listed

MOST_EXCERPTS = 4


def compare(
    files: Input | Iterable[Input],
    *,
    bits: int | Iterable[int] | None = None,
    segments: int | None = None,
    method: str | None = None,
    compandor: Compandor | None = None,
    kbps: float | Iterable[float] | None = None,
    sqnr_db: float | Iterable[float] | None = None,
    noise_floor_db: float | None = None,
    lossless: bool | None = None,
    frame_ms: float | None = None,
    effort: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Measure recordings through this codec, beside theory and beside other codecs.

    The options are an encoder's, except that `bits`, `kbps` and `sqnr_db` take several values, and
    that modes may be mixed: each value is a setting of its own. A file that fails is named in the
    result's `errors`, and the rest are done. Memory does not grow with a file's length.

    Args:
        files: an audio file or a folder, or several of them.
        progress: called with the files done and their total.
    """
    common = Options(frame_ms=frame_ms, effort=effort)
    settings: list[Options] = [{"kbps": each} for each in ([] if kbps is None else listed("kbps", kbps))]
    if sqnr_db is not None or noise_floor_db is not None:
        promises: list[float | None] = [None] if sqnr_db is None else [*listed("sqnr_db", sqnr_db)]
        settings += [{"sqnr_db": each, "noise_floor_db": noise_floor_db} for each in promises]
    if lossless:
        settings.append({"lossless": lossless})
    if not settings or any(option is not None for option in (bits, segments, method, compandor)):
        depths: list[int | None] = [None if compandor else DEFAULT_BITS] if bits is None else [*listed("bits", bits)]
        settings[:0] = [
            {"bits": each, "segments": segments, "method": method, "compandor": compandor} for each in depths
        ]
    for options in settings:
        options.update(common)
        check_options(options)

    one = isinstance(files, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(files, "read")
    inputs, errors = expand_folders([files] if one else files, AUDIO_SUFFIXES)  # type: ignore[arg-type, list-item]
    if not inputs and not errors:
        raise OptionError("there is nothing to compare; name an audio file or a folder")
    named = {_label(options): options for options in settings}
    results: list[FileComparison] = []
    histogram = np.zeros(BINS)
    for done, file in enumerate(inputs, 1):
        try:
            with open_clip(file) as clip:
                counts = clip_histogram(clip, frame_length(clip.samplerate, frame_ms or DEFAULT_FRAME_MS))
                wants_excerpt = sum(result._excerpt is not None for result in results) < MOST_EXCERPTS
                excerpt = clip.excerpt() if wants_excerpt else None
                result = FileComparison(
                    file=name_of(file),
                    samples=clip.length,
                    samplerate=clip.samplerate,
                    channels=clip.channels,
                    subtype=clip.subtype.name,
                    amplitudes=describe_amplitudes(counts),
                    measurements=_measurements(clip, named, excerpt),
                    warnings=tuple(about(file, warning) for warning in clip.warnings),
                    _excerpt=excerpt,
                )
        except (Error, OSError) as error:
            errors.append(describe(error))
        else:
            results.append(result)
            errors += [about(file, f"{m.setting}: {m.note}") for m in result.measurements if m.bytes is None]
            histogram += counts
        if progress:
            progress(done, len(inputs))
    return Comparison(
        files=tuple(results),
        overall=_overall(results),
        amplitudes=describe_amplitudes(histogram),
        errors=tuple(errors),
        _histogram=histogram,
        _settings=named,
    )


def _label(options: Options) -> str:
    compandor = options.get("compandor")
    forms = (
        ("{:g} bits", options.get("bits")),
        ("{:g} bits, own spline", compandor and compandor.bits),
        ("{:g} kbit/s", options.get("kbps")),
        ("SQNR {:g} dB", options.get("sqnr_db")),
        ("floor {:g} dBFS", options.get("noise_floor_db")),
        ("lossless", options.get("lossless")),
    )
    return ", ".join(form.format(value) for form, value in forms if value is not None)


def _measurements(clip: Clip, settings: dict[str, Options], excerpt: Excerpt | None) -> tuple[Measurement, ...]:
    from ._peers import LIBSNDFILE_PEERS, through_libsndfile, through_uniform_pcm

    own = []
    for label, options in settings.items():
        try:
            own.append(
                measure_own(
                    clip, make_header(clip.samplerate, clip.channels, options, clip.subtype.name), label, excerpt
                )
            )
        except Error as error:  # A setting may suit one file and not another.
            own.append(Measurement(codec=OWN_CODEC, setting=label, note=str(error)))
    # Uniform PCM has the same bits as direct mode, or the whole number nearest to a fixed rate.
    depths = set()
    for options, result in zip(settings.values(), own, strict=True):
        if compandor := options.get("compandor"):
            depths.add(compandor.bits)
        elif options.get("bits") or (options.get("kbps") and result.bytes):
            depths.add(round(options.get("bits") or 1000 * (options["kbps"] or 0) / clip.samplerate / clip.channels))
    peers = [through_libsndfile(clip, name) for name in LIBSNDFILE_PEERS]
    return (*own, *peers, *(through_uniform_pcm(clip, bits) for bits in sorted(depths)))


def _overall(files: list[FileComparison]) -> tuple[Measurement, ...]:
    groups: dict[tuple[str, str], list[tuple[FileComparison, Measurement]]] = {}
    for file in files:
        for result in file.measurements:
            groups.setdefault((result.codec, result.setting), []).extend([(file, result)] * (result.bytes is not None))
    return tuple(_combined(*key, group) for key, group in groups.items())


def _combined(codec: str, setting: str, group: list[tuple[FileComparison, Measurement]]) -> Measurement:
    size = sum(result.bytes or 0 for _, result in group)
    samples = sum(file.samples * file.channels for file, _ in group)
    seconds = sum(file.samples / file.samplerate for file, _ in group)
    means = {
        field.name: _mean([(getattr(result, field.name), file.samples * file.channels) for file, result in group])
        for field in dataclasses.fields(Measurement)
        if field.name.endswith("_db")
    }
    if means["overload_sqnr_db"] is not None:  # Most files have none, so this one is a mean of powers.
        pairs = [(r.overload_sqnr_db, f.samples * f.channels) for f, r in group if r.overload_sqnr_db is not None]
        power = _mean([(10 ** (-db / 10), weight) for db, weight in pairs])
        means["overload_sqnr_db"] = -10 * math.log10(power) if power else math.inf
    return Measurement(
        codec=codec,
        setting=setting,
        bytes=size if group else None,
        bits_per_sample=8 * size / samples if samples else None,
        kbps=8 * size / seconds / 1000 if samples else None,
        note="no file has a figure for it" if means["sqnr_db"] is None else None,
        **means,
    )


def _mean(pairs: list[tuple[float | None, int]]) -> float | None:
    """The weighted mean of the finite values; without any, infinity if one is that."""
    finite = [(value, weight) for value, weight in pairs if value is not None and math.isfinite(value) and weight]
    if finite:
        return sum(value * weight for value, weight in finite) / sum(weight for _, weight in finite)
    return math.inf if any(value == math.inf for value, _ in pairs) else None
