"""Each file through every setting, every peer and every rival."""

from __future__ import annotations

import dataclasses

import numpy as np

from splinecodec import Error
from splinecodec._metrics import ratio_db
from splinecodec._options import DEFAULT_FRAME_MS
from splinecodec._samples import Floats, frame_length
from splinecodec.streaming._files import Progress
from splinecodec.streaming._io import describe

from .amplitudes import BINS, clip_histogram, describe_amplitudes
from .clip import Clip
from .overall import Kind, fullest, kind_of, overall_rows
from .own import measure_own
from .peers import LIBSNDFILE_PEERS, through_libsndfile, through_uniform_pcm
from .records import OWN_CODEC, Excerpt, FileFigures, Measured, Measurement
from .rivals import measure_rivals
from .settings import Plan
from .sources import Entry

MOST_EXCERPTS = 4
_FIXED_RATE_DEPTHS = range(1, 11)  # the whole numbers of bits a sample that a fixed rate can be nearest to


@dataclasses.dataclass(frozen=True)
class _Run:
    """A file's figures, before it is known at which depths the other files want uniform PCM."""

    file: FileFigures  # with the rows of this codec and of libsndfile
    depths: list[int]  # that its own settings call for
    uniform: dict[int, Measurement]
    rivals: list[Measurement]

    def completed(self, all_depths: list[int]) -> FileFigures:
        uniform = (self.uniform[bits] for bits in dict.fromkeys([*self.depths, *all_depths]))
        return dataclasses.replace(self.file, measurements=(*self.file.measurements, *uniform, *self.rivals))


def measured_files(entries: list[Entry], errors: list[str], plan: Plan, progress: Progress | None) -> Measured:
    """The work of `compare`. A file that fails joins the errors."""
    runs: list[_Run] = []
    histograms: dict[Kind, Floats] = {}
    for done, entry in enumerate(entries, 1):
        try:
            with entry.opened() as clip:
                length = frame_length(clip.samplerate, plan.common.get("frame_ms") or DEFAULT_FRAME_MS)
                counts = clip_histogram(clip, length if plan.normalize and clip.density is None else None)
                wants_excerpt = sum(run.file._excerpt is not None for run in runs) < MOST_EXCERPTS
                run = _run(entry, clip, plan, counts, clip.excerpt() if wants_excerpt else None, len(entries) > 1)
        except (Error, OSError) as error:
            errors.append(describe(error))
        else:
            runs.append(run)
            errors += [entry.about(f"{m.setting}: {m.note}") for m in run.file.measurements if m.bytes is None]
            kind = kind_of(run.file)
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


def _run(entry: Entry, clip: Clip, plan: Plan, counts: Floats, excerpt: Excerpt | None, has_company: bool) -> _Run:
    own, depths, measured_depths = [], set(), set[int]()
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
        samples=clip.length,
        samplerate=clip.samplerate,
        channels=clip.channels,
        subtype=clip.subtype.name,
        amplitudes=describe_amplitudes(counts),
        measurements=(*own, *(through_libsndfile(clip, name) for name in LIBSNDFILE_PEERS)),
        warnings=tuple(map(entry.about, clip.warnings)),
        _excerpt=excerpt,
        _density=clip.density,
        _exact_db=ratio_db(clip.deviation**2, clip.subtype.lsb**2 / 12),
    )
    uniform = {bits: through_uniform_pcm(clip, bits) for bits in depths | measured_depths}
    return _Run(file, sorted(depths), uniform, measure_rivals(clip, plan, own))
