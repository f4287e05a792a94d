"""Fit the splines of `density="speech"`, and write codec/_compandor/speech.py.

    python tools/gather_speech.py FOLDER
    python tools/fit_speech.py FOLDER

Two ends that agree on the options need not send a header, so a release must never change what an
earlier one stored. This tool shows where the numbers came from.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.optimize import brentq
from scipy.stats import gennorm

import splinecodec
from splinecodec import _compandor as compandor

TARGET = Path(__file__).resolve().parent.parent / "codec/_compandor/speech.py"
TEMPLATE = '''"""What `density="speech"` stands for. tools/fit_speech.py wrote this file."""

# The density exp(-|x|**POWER) has the kurtosis of normalised speech. A Laplacian has 1 here, a Gaussian 2.
POWER = {power:.3f}
# By bits and segments: the knots above 0, and then the overload level, in thousandths of a frame's gain.
SPLINES: dict[tuple[int, int], tuple[int, ...]] = {{
{rows}
}}  # fmt: skip
'''


def histograms_of(clips):
    parts = [compandor.frame_histograms([samples], rate) for samples, rate in clips]
    bins = max(part.shape[1] for part in parts)
    return np.vstack([np.pad(part, ((0, 0), (0, bins - part.shape[1]))) for part in parts])


def hardest_third(clips):
    """The recordings that gain least from a fit to all of them.

    That fit leaves the peakiest voices worse off than the paper's spline does. One to these gives up
    a little on the smooth voices, which have most to spare, and then every recording gains.
    """
    knots, overload = compandor.fitted_spline(histograms_of(clips), 7, 16)

    def ratio_db(clip, spline):
        decoded, rate = splinecodec.decode(splinecodec.encode(*clip, compandor=spline), "int16")
        return splinecodec.segmental_sqnr_db(clip[0], decoded, rate)

    fitted, paper = splinecodec.Compandor.from_knots(knots, 7, overload), splinecodec.Compandor.design()
    return sorted(clips, key=lambda clip: ratio_db(clip, fitted) - ratio_db(clip, paper))[: round(len(clips) / 3)]


def power_of(histograms):
    edges = compandor.bin_edges(histograms)
    second, fourth = ((edges[:-1] + edges[1:]) / 2) ** np.array([[2], [4]]) @ histograms.mean(axis=0)
    return brentq(lambda power: gennorm.stats(power, moments="k") + 3 - fourth / second**2, 0.5, 4)


def main(folder):
    clips = [soundfile.read(path, dtype="int16", always_2d=True) for path in sorted(Path(folder).glob("*.wav"))]
    histograms, rows = histograms_of(hardest_third(clips)), []
    for bits in range(compandor.MIN_BITS, compandor.MAX_BITS + 1):
        for segments in compandor.valid_segments(bits):
            if segments <= compandor.MOST_FITTED_SEGMENTS:
                knots, overload = compandor.fitted_spline(histograms, bits, segments)
                rows.append(f"    {bits, segments}: {tuple(round(1000 * float(x)) for x in (*knots[1:], overload))},")
    TARGET.write_text(TEMPLATE.format(power=power_of(histograms_of(clips)), rows="\n".join(rows)))


if __name__ == "__main__":
    main(*sys.argv[1:])
