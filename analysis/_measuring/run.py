"""Each file through every setting, every peer and every rival."""

from __future__ import annotations

import collections
import dataclasses

import numpy as np

from splinecodec import Error
from splinecodec._metrics import ratio_db
from splinecodec._options import DEFAULT_FRAME_MS
from splinecodec._samples import Floats, frame_length
from splinecodec.streaming._files.progress import Progress
from splinecodec.streaming._io import describe, name_of

from .amplitudes import BINS, clip_histogram, describe_amplitudes
from .clip import Clip
from .coded import measure_coded
from .explain import with_difference
from .overall import Kind, fullest, kind_of, overall_rows
from .own import measure_own
from .peers import LIBSNDFILE_PEERS, through_libsndfile, through_uniform_pcm
from .records import OWN_CODEC, FileFigures, Measured, Measurement
from .rivals import measure_rivals
from .settings import Plan
from .sources import Entry

_MOST_EXCERPTS = 4
_FIXED_RATE_DEPTHS = range(1, 11)  # the whole numbers of bits a sample that a fixed rate can be nearest to


@dataclasses.dataclass(frozen=True)
class _FirstPass:
    """A file's figures, before it is known at which depths the other files want uniform PCM."""

    file: FileFigures  # with the rows of this codec and of libsndfile
    depths: set[int]  # that its own settings call for
    uniform: dict[int, Measurement]
    rivals: list[Measurement]

    def completed(self, all_depths: list[int]) -> FileFigures:
        rows = (*self.file.measurements, *(self.uniform[bits] for bits in all_depths), *self.rivals)
        return dataclasses.replace(self.file, measurements=tuple(map(with_difference, rows)))


def measured_files(entries: list[Entry], errors: list[str], plan: Plan, progress: Progress | None) -> Measured:
    """The work of `compare`. A file that fails joins the errors."""
    runs: list[_FirstPass] = []
    histograms: dict[Kind, Floats] = {}
    excerpts = collections.Counter[Kind]()
    for done, entry in enumerate(entries, 1):
        try:
            with entry.opened() as clip:
                length = frame_length(clip.samplerate, plan.common.get("frame_ms") or DEFAULT_FRAME_MS)
                counts = clip_histogram(clip, length if plan.normalize and clip.density is None else None)
                run = _first_pass(entry, clip, plan, counts, len(entries) > 1)
        except (Error, OSError) as error:
            errors.append(describe(error))
        else:
            errors += [entry.about(f"{m.setting}: {m.note}") for m in run.file.measurements if m.bytes is None]
            # Which kind the overall rows will cover is not yet known, so each kind keeps its first excerpts.
            excerpts[kind := kind_of(run.file)] += run.file._excerpt is not None
            if excerpts[kind] > _MOST_EXCERPTS:
                run = dataclasses.replace(run, file=dataclasses.replace(run.file, _excerpt=None))
            runs.append(run)
            histograms[kind] = histograms.get(kind, 0) + counts
        if progress:
            progress(done, len(entries))

    depths = sorted({bits for run in runs for bits in run.depths})
    files = [run.completed(depths) for run in runs]
    kinds = [kind_of(file) for file in files]
    chosen = fullest(kinds) if files else None
    averaged = [file for file, kind in zip(files, kinds, strict=True) if kind == chosen]
    histogram = histograms[chosen] if chosen else np.zeros(BINS)
    return Measured(
        files=tuple(files),
        overall=overall_rows(averaged),
        amplitudes=describe_amplitudes(histogram),
        errors=tuple(errors),
        overall_files=tuple(file.file for file in averaged),
        _averaged=tuple(averaged),
        _histogram=histogram,
        _plan=plan,
    )


def _first_pass(entry: Entry, clip: Clip, plan: Plan, counts: Floats, has_company: bool) -> _FirstPass:
    own, depths, measured_depths, excerpt = [], set(), set[int](), clip.excerpt()
    coded, original, warnings = [], None, [entry.about(warning) for warning in clip.warnings]
    if entry.coded is not None:
        original = name_of(entry.audio) or "the original"
        result, warnings = measure_coded(entry.coded, clip, original, excerpt, entry.max_samples)
        coded, warnings = [result], [*(f"{original}: {warning}" for warning in clip.warnings), *warnings]
    for setting in plan.settings.values():
        try:
            own.append(measure_own(clip, plan, setting, excerpt))
        except Error as error:  # A setting may suit one file and not another.
            own.append(Measurement(codec=OWN_CODEC, setting=setting.label, note=str(error)))
        # Uniform PCM has the bits of a compandor, or the whole number nearest to a fixed rate.
        if setting.design:
            depths.add(setting.design.compandor.bits)
        elif kbps := setting.options.get("kbps"):
            if own[-1].bytes:
                depths.add(round(1000 * kbps / clip.samplerate / clip.channels))
            if has_company:  # At another sample rate it is another number, and this clip is gone by then.
                measured_depths.update(_FIXED_RATE_DEPTHS)
    file = FileFigures(
        file=entry.name,
        original=original,
        samples=clip.length,
        samplerate=clip.samplerate,
        channels=clip.channels,
        subtype=clip.subtype.name,
        amplitudes=describe_amplitudes(counts),
        measurements=(*coded, *own, *(through_libsndfile(clip, name) for name in LIBSNDFILE_PEERS)),
        warnings=tuple(warnings),
        _excerpt=excerpt,
        _density=clip.density,
        _exact_db=ratio_db(clip.deviation**2, clip.subtype.lsb**2 / 12),
    )
    uniform = {bits: through_uniform_pcm(clip, bits) for bits in depths | measured_depths}
    return _FirstPass(file, depths, uniform, measure_rivals(clip, plan, own))
