"""`theory` and `compare`, and their results, which can show themselves."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from splinecodec import Compandor, OptionError
from splinecodec._options import Options
from splinecodec.streaming._files.limits import check_max_samples
from splinecodec.streaming._files.progress import Progress

from ._measuring import Audio, FileFigures, Measured, measured_files, paired, planned, sources_of
from ._pictures import comparison_pictures, figure_of, theory_pictures
from ._reports import comparison_html, comparison_rows, file_html, theory_html
from ._theory import Computed, computed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Theory(Computed):
    """The result of `theory`. `pandas.DataFrame` takes its `rows` and its `designs`."""

    def figure(self, name: str | None = None) -> Figure:
        """Draw "support", "compressor", "bits" or "level"; by default all on one sheet."""
        return figure_of(theory_pictures(self), name)

    def _repr_html_(self) -> str:
        return theory_html(self)


@dataclass(frozen=True, kw_only=True)
class FileComparison(FileFigures):
    """One file through every setting, then every peer, and then every rival quantiser."""

    def _repr_html_(self) -> str:
        return file_html(self)


@dataclass(frozen=True, kw_only=True)
class Comparison(Measured):
    """The result of `compare`. Overall, sizes add up, and each other figure is a mean weighted by samples."""

    files: tuple[FileComparison, ...]

    @property
    def rows(self) -> list[dict[str, object]]:
        """The rows of the CSV, for `pandas.DataFrame`. Their `scope` is "file" or "overall"."""
        return comparison_rows(self)

    def figure(self, name: str | None = None) -> Figure:
        """Draw "gap", "bits", "level", "frames", "waveform", "spectrum" or "histogram"; by default all at once."""
        return figure_of(comparison_pictures(self, everything=name is not None), name)

    def _repr_html_(self) -> str:
        return comparison_html(self)


def theory(
    *,
    bits: int | Iterable[int] | None = None,
    segments: int | Iterable[int] | None = None,
    method: str | Iterable[str] | None = None,
    density: str | Iterable[str] | None = None,
    compandor: Compandor | Iterable[Compandor] | None = None,
) -> Theory:
    """Compute the paper's Table I, for any size and source. Each argument takes one value or several.

    Args:
        bits: by default 7.
        segments: by default the paper's 8 and 16, or as many as fit. A number of segments that
            suits only some of the bits is left out for the others.
        method: of the `designs`, which the pictures show. The `rows` hold every method.
        density: by default "laplacian".
        compandor: your own, to set beside the designs of its size.
    """
    return Theory(**vars(computed(bits, segments, method, density, compandor)))


def compare(
    files: Audio | Iterable[Audio] | None = None,
    samplerate: int | None = None,
    *,
    bits: int | Iterable[int] | None = None,
    segments: int | Iterable[int] | None = None,
    method: str | Iterable[str] | None = None,
    density: str | Iterable[str] | None = None,
    compandor: Compandor | Iterable[Compandor] | None = None,
    kbps: float | Iterable[float] | None = None,
    tune: str | None = None,
    sqnr_db: float | Iterable[float] | None = None,
    noise_floor_db: float | None = None,
    lossless: bool | None = None,
    frame_ms: float | None = None,
    effort: str | None = None,
    normalize: bool = True,
    synthetic: str | Iterable[str] | None = None,
    against: Audio | None = None,
    max_samples: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Measure recordings through this codec, beside theory, other codecs and other quantisers.

    The options are an encoder's, except that most take several values, and that modes may be
    mixed: each value, or each combination for direct mode, is a setting of its own. A file that
    fails is named in the result's `errors`, and the rest are done. Memory does not grow with a
    file's length.

    Args:
        files: an audio file, a folder or an array of samples, or several of them.
        samplerate: that of the arrays.
        normalize: False gives the quantisers one gain for the whole clip, in place of one a frame.
        synthetic: a density, of which a million seeded random samples are measured as one more file.
        against: the recording, or the folder of recordings, that `files` were coded from by any codec. Each is then
            measured as it is, after its delay is found, and that is its first measurement.
        max_samples: as for `streaming.decode_file`, where a file is a stream.
        progress: called with the files done and their total.
    """
    options = {
        "bits": bits,
        "segments": segments,
        "method": method,
        "density": density,
        "compandor": compandor,
        "kbps": kbps,
        "tune": tune,
        "sqnr_db": sqnr_db,
        "noise_floor_db": noise_floor_db,
        "lossless": lossless,
    }
    given = {name: value for name, value in options.items() if value is not None}
    plan = planned(given, Options(frame_ms=frame_ms, effort=effort), normalize, needs_setting=against is None)
    if against is not None and synthetic is not None:
        raise OptionError("random samples have no original; give only one of `synthetic` and `against`")
    check_max_samples(max_samples)
    entries, errors = (
        sources_of(files, samplerate, synthetic) if against is None else paired(files, against, samplerate)
    )
    entries = [replace(entry, max_samples=max_samples) for entry in entries]
    fields = vars(measured_files(entries, errors, plan, progress)).copy()
    return Comparison(files=tuple(FileComparison(**vars(file)) for file in fields.pop("files")), **fields)
