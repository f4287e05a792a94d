"""The spline for speech against the paper's: python benchmarks/compandors.py [FOLDER]

Gains are in segmental SQNR, as means over the clips of one rate. Beside each stands the gain of a
spline fitted to those very clips, which is about the most that one spline can give them.
"""

import numpy as np
from bench import clips, race, show, speech

import splinecodec

TARGET_BITS, TARGET_DB = 7, 0.5
SLOWEST = 0.95  # The two run the same code, so they may differ only by the noise of timing.


def segmental_db(recordings, rate, **options):
    decoded = (splinecodec.decode(splinecodec.encode(x, rate, **options), "int16")[0] for x in recordings)
    return np.array([splinecodec.segmental_sqnr_db(x, y, rate) for x, y in zip(recordings, decoded, strict=True)])


def gains():
    print('density="speech": its gain over the default')
    for rate, recordings in clips().items():
        for bits in 7, 5, 4:
            default = segmental_db(recordings, rate, bits=bits)
            gain = segmental_db(recordings, rate, bits=bits, density="speech") - default
            fitted = (
                segmental_db(recordings, rate, compandor=splinecodec.Compandor.fit(recordings, rate, bits)) - default
            )
            show(
                f"{rate} Hz, {bits} bits, {len(recordings)} clips",
                f"{gain.mean():+.2f} dB, worst clip {gain.min():+.2f}; fitted to them {fitted.mean():+.2f}",
                f"+{TARGET_DB} dB" if bits == TARGET_BITS else "",
                gain.mean() >= TARGET_DB,
            )


def speed():
    print('density="speech": its speed over the default\'s, in memory')
    x = speech(300)
    default, stream = (splinecodec.encode(x, 16000, density=density) for density in (None, "speech"))
    encoding = race(
        41, default=lambda: splinecodec.encode(x, 16000), speech=lambda: splinecodec.encode(x, 16000, density="speech")
    )
    decoding = race(
        41, default=lambda: splinecodec.decode(default, "int16"), speech=lambda: splinecodec.decode(stream, "int16")
    )
    for name, times in ("encode", encoding), ("decode", decoding):
        ratio = times["default"] / times["speech"]
        figures = f"{1e9 * times['speech'] / len(x):.2f} ns a sample, default {1e9 * times['default'] / len(x):.2f}"
        show(name, f"{figures}: {ratio:.2f}x", "the same", ratio >= SLOWEST)


if __name__ == "__main__":
    gains()
    speed()
