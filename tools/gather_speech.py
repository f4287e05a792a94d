"""Gather the speech that tools/train_model.py and tools/fit_speech.py learn from, out of Debian's packages.

    apt-get install alsa-utils asterisk-core-sounds-en-wav asterisk-core-sounds-fr-wav \\
        codec2-examples ktuberling-data pocketsphinx-testdata
    python tools/gather_speech.py FOLDER

None of these recordings is in samples/, or among those on which the documented figures are measured.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

SHARE = Path("/usr/share")
RADIO_VOICES = "hts1a hts2a morig forig big_dog mmt1 kristoff cq_ref ve9qrp_10s vk5qi"
# A name; the files below SHARE; their rate; the seconds to take.
SOURCES = [
    ("english", "asterisk/sounds/en_US_f_Allison/demo-congrats.wav", 8000, 12.5),
    ("french", "asterisk/sounds/fr_CA_f_June/demo-congrats.wav", 8000, 12.5),
    *((name, f"codec2/raw/{name}.raw", 8000, 8) for name in RADIO_VOICES.split()),
    ("cards", "pocketsphinx/test/data/cards/*.wav", 16000, 10),
    ("commands", "pocketsphinx/test/data/*.raw", 16000, 10),
    ("sentences", "codec2/raw/speech_orig_16k.wav", 16000, 11),
    ("speakers", "sounds/alsa/*_*.wav", 48000, 12),
    *((f"words-{language}", f"ktuberling/sounds/{language}/*.wav", 44100, 7) for language in ("ro", "ga", "fr")),
]


def read(path):
    return (np.fromfile(path, "<i2") / 32768, None) if path.suffix == ".raw" else soundfile.read(path)


def main(folder):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, pattern, rate, seconds in SOURCES:
        parts = [samples for samples, found in map(read, sorted(SHARE.glob(pattern))) if found in (None, rate)]
        samples = np.concatenate(parts)[: int(seconds * rate)]
        soundfile.write(Path(folder, f"{name}-{rate}.wav"), samples, rate)
        if rate > 16000:
            soundfile.write(Path(folder, f"{name}-16000.wav"), 0.9 * resample_poly(samples, 16000, rate), 16000)


if __name__ == "__main__":
    main(*sys.argv[1:])
