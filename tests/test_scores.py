"""The quality targets against other codecs: on samples/ with the peers run here, and on the larger collection."""

import io
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support import SHARED, needs_program, needs_shared, round_trip, speech

import splinecodec

BANDS = {8000: ["italian-8k", "russian-8k"], 16000: ["austen-16k", "austen-short-16k"]}
DB_PER_BIT = 6.02


def segmental_sqnr_db(source, decoded, samplerate):
    """The mean dB of the whole 20 ms frames above -60 dBFS, worked out apart from the package."""
    length = samplerate // 50
    x, y = (
        samples[: len(source) // length * length].astype(float).reshape(-1, length) for samples in (source, decoded)
    )
    power, noise = np.mean(x**2, axis=1), np.maximum(np.mean((x - y) ** 2, axis=1), 1 / 12)
    return np.mean(10 * np.log10(power / noise)[power > 32768**2 * 1e-6])


def score(samplerate, code):
    """The mean bits a sample and SQNR of a band's clips. `code` gives a clip's size and decoded samples."""
    results = []
    for x, _ in map(speech, BANDS[samplerate]):
        size, decoded = code(x)
        results.append((8 * size / len(x), segmental_sqnr_db(x, decoded, samplerate)))
    return np.mean(results, axis=0)


def ours(samplerate, **options):
    def code(x):
        data = splinecodec.encode(x, samplerate, **options)
        return len(data), splinecodec.decode(data, "int16")[0]

    return score(samplerate, code)


def piped(line, data):
    return subprocess.run(line.split(), input=data, capture_output=True, check=True).stdout


def libsndfile(samplerate, format_name, subtype):
    def code(x):
        soundfile.write(file := io.BytesIO(), x, samplerate, subtype, format=format_name)
        return len(file.getvalue()), soundfile.read(io.BytesIO(file.getvalue()), dtype="int16")[0]

    return score(samplerate, code)


def ffmpeg(samplerate, encoding, decoding, delay=0):
    def code(x):
        data = piped(f"ffmpeg -v error -f s16le -ar {samplerate} -i - {encoding} -", x.tobytes() + bytes(2 * delay))
        return len(data), np.frombuffer(piped(f"ffmpeg -v error {decoding} -i - -f s16le -", data), "int16")[delay:]

    return score(samplerate, code)


def wavpack(samplerate, flags=""):
    def code(x):
        soundfile.write(wav := io.BytesIO(), x, samplerate, format="WAV")
        data = piped(f"wavpack -q -hh -x4 {flags} - -o -", wav.getvalue())
        return len(data), np.frombuffer(piped("wvunpack -q --raw - -o -", data), "int16")

    return score(samplerate, code)


def margin_db(own, peer):
    assert own[0] == pytest.approx(peer[0], abs=0.15)
    return own[1] - peer[1] - DB_PER_BIT * (own[0] - peer[0])


def at_the_rate_of(peer, samplerate):
    return margin_db(ours(samplerate, kbps=peer[0] * samplerate / 1000), peer)


@pytest.mark.parametrize(("samplerate", "least_db"), [(8000, 10.5), (16000, 10)])
def test_a_fixed_rate_beats_ima_adpcm(samplerate, least_db):
    assert at_the_rate_of(libsndfile(samplerate, "WAV", "IMA_ADPCM"), samplerate) >= least_db


@needs_program("ffmpeg")
def test_a_fixed_rate_beats_g726_and_g722():
    g726 = ffmpeg(8000, "-c:a g726 -code_size 4 -f g726", "-f g726 -code_size 4")
    g722 = ffmpeg(16000, "-f g722", "-f g722", delay=22)
    assert min(g726[1], g722[1]) > 15  # The peers' own delays are taken out.
    assert at_the_rate_of(g726, 8000) >= 10
    assert at_the_rate_of(g722, 16000) >= 11


@needs_program("wavpack")
@pytest.mark.parametrize(("samplerate", "fixed_db", "promised_db"), [(8000, 2.5, 3), (16000, 2, 2)])
def test_a_fixed_rate_and_a_promised_quality_beat_wavpack(samplerate, fixed_db, promised_db):
    peer = wavpack(samplerate, "-s0 -b4")
    assert at_the_rate_of(peer, samplerate) >= fixed_db
    bits, sqnr_db = np.transpose([ours(samplerate, sqnr_db=db) for db in (28, 40, 52)])
    assert bits[0] < peer[0] < bits[-1]
    assert np.interp(peer[0], bits, sqnr_db) - peer[1] >= promised_db


@pytest.mark.parametrize("samplerate", BANDS)
def test_lossless_is_smaller_than_flac(samplerate):
    assert ours(samplerate, lossless=True)[0] <= 0.98 * libsndfile(samplerate, "FLAC", "PCM_16")[0]


@needs_program("wavpack")
@pytest.mark.parametrize("samplerate", BANDS)
def test_lossless_is_smaller_than_wavpack(samplerate):
    assert ours(samplerate, lossless=True)[0] <= 0.98 * wavpack(samplerate)[0]


@needs_shared
@pytest.mark.parametrize("mode", ["direct", "predictive", "variable"])
def test_no_target_is_missed(mode):
    result = subprocess.run([sys.executable, SHARED / "score", mode], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


@needs_shared
def test_other_rates_depths_and_channels_come_back_exactly():
    paths = list((SHARED / "speech/other").glob("*.wav"))
    assert paths
    for path in paths:
        samples, samplerate = soundfile.read(path, dtype="int32")
        assert round_trip(samples, samplerate, lossless=True).tobytes() == samples.tobytes(), path.name
