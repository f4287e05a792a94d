import base64
import csv
import html.parser
import io
import math
import shutil
import tracemalloc

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter
from support import CLIP, SAMPLES, SHARED, needs_shared, round_trip, run, speech, strict_json

import splinecodec
from splinecodec import OptionError, analysis
from splinecodec.analysis._pictures import saved

X = speech("austen-short-16k")[0]
HOSTILE_NAME = "=1+1 <img src=x onerror=a()> $\\frac$ \x1b[2J 音.wav"


def wav(samples, subtype="PCM_16", samplerate=16000):
    soundfile.write(file := io.BytesIO(), samples, samplerate, subtype, format="WAV")
    return file.getvalue()


def by_name(measurements):
    return {m.setting if m.codec == "splinecodec" else f"{m.codec} {m.setting}".strip(): m for m in measurements}


def results(file, **options):
    return by_name(analysis.compare(file, **options).files[0].measurements)


def test_our_figures_are_those_of_encode_and_decode():
    found = results(CLIP, bits=[5, 7], kbps=48, sqnr_db=30, lossless=True)
    settings = {
        "5 bits": {"bits": 5},
        "48 kbit/s": {"kbps": 48},
        "SQNR 30 dB": {"sqnr_db": 30},
        "lossless": {"lossless": True},
    }
    for name, options in settings.items():
        y = round_trip(X, 16000, **options)
        assert found[name].bytes == len(splinecodec.encode(X, 16000, **options))
        assert found[name].sqnr_db == pytest.approx(splinecodec.sqnr_db(X, y))
        assert found[name].segmental_sqnr_db == pytest.approx(splinecodec.segmental_sqnr_db(X, y, 16000))
    assert found["7 bits"].theoretical_sqnr_db == pytest.approx(35.331, abs=0.001)
    assert {"uniform PCM 3 bits", "uniform PCM 5 bits", "uniform PCM 7 bits"} < found.keys()


@pytest.mark.parametrize(
    ("name", "subtype"), [("mu-law", "ULAW"), ("A-law", "ALAW"), ("IMA ADPCM", "IMA_ADPCM"), ("G.721", "G721_32")]
)
def test_peers_are_really_run_on_each_channel(name, subtype):
    x = speech()[0][:100_000].reshape(2, -1).T
    files = [wav(channel, subtype) for channel in x.T]
    y = np.column_stack([soundfile.read(io.BytesIO(file), dtype="int16")[0][: len(x)] for file in files])
    found = results(wav(x))[name]
    assert (found.bytes, found.sqnr_db) == (sum(map(len, files)), pytest.approx(splinecodec.sqnr_db(x, y)))
    assert found.segmental_sqnr_db == pytest.approx(splinecodec.segmental_sqnr_db(x, y, 16000))


def test_uniform_pcm_has_its_textbook_sqnr():
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 50000)
    assert results(wav(noise, "FLOAT"), bits=8)["uniform PCM 8 bits"].sqnr_db == pytest.approx(6.02 * 7, abs=0.1)


@pytest.mark.parametrize(
    "folder", [SAMPLES, pytest.param(SHARED / "speech/other", marks=needs_shared)], ids=["own", "other"]
)
@pytest.mark.parametrize("effort", ["normal", "best"])
def test_the_histogram_predicts_the_measurement(folder, effort, monkeypatch):
    monkeypatch.setattr("splinecodec.analysis._measuring.run.measure_rivals", lambda *_: [])  # for time
    for file in analysis.compare(folder, bits=[6, 7, 8], effort=effort).files:
        for m in file.measurements[:3]:
            assert m.predicted_sqnr_db == pytest.approx(m.float_sqnr_db, abs=0.3)
            parts = 10 ** (-m.granular_sqnr_db / 10) + 10 ** (-m.overload_sqnr_db / 10)
            assert -10 * math.log10(parts) == pytest.approx(m.predicted_sqnr_db)


def test_clicks_show_as_overload_and_a_quiet_file_as_rounding():
    clicks = results(wav(0.5 * (np.arange(16000) % 320 == 0)))["7 bits"]
    assert clicks.overload_sqnr_db == pytest.approx(clicks.sqnr_db, abs=0.1)
    quiet = np.random.default_rng(0).laplace(scale=40, size=50000).round().astype(np.int16)
    found = results(wav(quiet))["7 bits"]
    floats = splinecodec.sqnr_db(quiet, round_trip(quiet / 32768, 16000))
    assert found.rounding_cost_db == pytest.approx(floats - splinecodec.sqnr_db(quiet, round_trip(quiet, 16000)))
    assert found.rounding_cost_db > 0.2


@pytest.mark.parametrize(("law", "kurtosis", "shape"), [("laplace", 6, 1), ("normal", 3, 2)])
def test_known_distributions_are_recognised(law, kurtosis, shape):
    noise = getattr(np.random.default_rng(0), law)(scale=0.02, size=200_000)
    found = analysis.compare(wav(noise), frame_ms=200).amplitudes
    assert (found.kurtosis, found.shape) == pytest.approx((kurtosis, shape), rel=0.05)


def test_prediction_gain_is_that_of_a_known_process_and_the_bound_holds():
    x = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(scale=0.02, size=48000))
    found = results(wav(x), kbps=64)["64 kbit/s"]
    assert found.prediction_gain_db == pytest.approx(-10 * math.log10(1 - 0.9**2), abs=0.4)
    assert found.theoretical_sqnr_db == pytest.approx(6.02 * found.bits_per_sample + found.prediction_gain_db, abs=0.01)
    assert found.theoretical_sqnr_db - 2 < found.segmental_sqnr_db < found.theoretical_sqnr_db


def test_overall_adds_sizes_and_weighs_by_samples():
    result = analysis.compare([wav(X), wav(X[8000:16000] // 20)])
    (long, short), overall = (file.measurements[0] for file in result.files), result.overall[0]
    assert overall.bytes == long.bytes + short.bytes
    assert overall.sqnr_db == pytest.approx((len(X) * long.sqnr_db + 8000 * short.sqnr_db) / (len(X) + 8000))


@pytest.mark.parametrize(
    ("samples", "reason"),
    [(X[:0], "no samples"), (0 * X, "silence"), (X[9000:9001], "20 ms"), (X[:4000] // 2000, "-60 dBFS")],
    ids=["empty", "silent", "short", "faint"],
)
def test_silent_empty_and_short_files_have_reasons_and_pictures(samples, reason):
    result = analysis.compare(wav(samples), bits=7, kbps=64, lossless=True)
    assert result.errors == ()
    for m in result.files[0].measurements:
        assert (m.segmental_sqnr_db, reason in m.note) == (None, True)
    assert "nan" not in repr(result)
    assert saved(result.figure(), "svg").startswith(b"<?xml")


def test_a_setting_that_does_not_suit_a_file_is_an_error_of_that_file_alone():
    result = analysis.compare([wav(X), wav(X, samplerate=48000)], kbps=32)
    assert len(result.errors) == 1
    assert "from 72 to 480" in result.errors[0]
    assert result.overall[0].sqnr_db == pytest.approx(result.files[0].measurements[0].sqnr_db)
    with pytest.raises(OptionError, match="bits"):
        analysis.compare(CLIP, bits=[7, 13])


def test_memory_does_not_grow_with_the_file(tmp_path):
    peaks = []
    for seconds in 2, 80, 160:  # The second already fills the blocks in which files are read.
        soundfile.write(tmp_path / "a.wav", np.resize(X, 16000 * seconds), 16000)
        tracemalloc.start()
        analysis.compare(tmp_path / "a.wav")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 1_000_000  # The longer file has 2.6 MB more.


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_a_bad_file_is_named_the_rest_are_done_and_names_stay_text(tmp_path):
    shutil.copy(CLIP, tmp_path / HOSTILE_NAME)
    (tmp_path / "bad.wav").write_text("text")
    (tmp_path / "silent.wav").write_bytes(wav(0 * X))
    result = run(
        "compare", ".", "--details", "--report", "a.html", "--plot", "a.png", "--figure", "waveform", cwd=tmp_path
    )
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert "bad.wav: not an audio file" in result.stderr
    shown = HOSTILE_NAME.replace("\x1b", "\\x1b")
    for phrase in shown, "overall", "n/a: the file is digital silence", "G.721":
        assert phrase in result.stdout.decode()

    page = Page((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert shown in page.text
    assert "An excerpt" in page.text
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert [source.split(";")[0] for source in sources] == ["data:image/png"] * 7 + ["data:audio/wav"] * 3
    original, decoded, error = (
        soundfile.read(io.BytesIO(base64.b64decode(s.split(",")[1])), dtype="int16")[0] for s in sources[7:]
    )
    assert np.array_equal(original, X)
    assert np.array_equal(decoded, round_trip(X, 16000))
    assert np.corrcoef(error, decoded - original)[0, 1] > 0.999

    rows = list(csv.DictReader(io.StringIO(run("compare", ".", "--csv", cwd=tmp_path).stdout.decode())))
    assert {row["file"] for row in rows} == {"'" + shown, "silent.wav", ""}
    report = strict_json(run("compare", ".", "--json", cwd=tmp_path).stdout)
    assert (report["files"][0]["file"], len(report["errors"])) == (HOSTILE_NAME, 1)
    assert float(rows[0]["sqnr_db"]) == report["files"][0]["measurements"][0]["sqnr_db"]
