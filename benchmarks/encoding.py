"""The predictive encoder's time, beside FLAC at its highest level: python benchmarks/encoding.py [FOLDER]

Both encode two minutes of speech in memory, on one thread. FLAC is libsndfile's, through soundfile.
"""

import functools

from bench import race, show, speech, written

import splinecodec

SECONDS, ROUNDS = 120, 9


def compare(samplerate, has_targets):
    x, kbps = speech(SECONDS, samplerate), 2 * samplerate // 1000
    settings = {  # with the most that each may take, in times of FLAC's
        "lossless": ({"lossless": True}, 4),
        'lossless, effort="fast"': ({"lossless": True, "effort": "fast"}, 1.5),
        f"kbps={kbps}": ({"kbps": kbps}, 5),
    }
    encoders = {
        name: functools.partial(splinecodec.encode, x, samplerate, jobs=1, **options)
        for name, (options, _) in settings.items()
    }
    seconds = race(ROUNDS, FLAC=lambda: written(x, samplerate, "FLAC", "PCM_16", compression_level=1.0), **encoders)
    print(
        f"Encoding at {samplerate} Hz; FLAC at its highest level takes {seconds['FLAC'] / len(x) * 1e9:.1f} ns a sample"
    )
    for name, (_, most) in settings.items():
        ratio = seconds[name] / seconds["FLAC"]
        figures = f"{seconds[name] / len(x) * 1e9:.1f} ns a sample: {ratio:.2f} times FLAC's"
        show(name, figures, f"{most} times" if has_targets else "", ratio <= most)


if __name__ == "__main__":
    compare(16000, has_targets=True)
    compare(48000, has_targets=False)
