"""`compare` answers its question: the difference from theory, its cause, and the same for files that came coded."""

import csv
import io
import re
import shutil

import numpy as np
import pytest
import soundfile
from matplotlib.legend import Legend
from support import CLIP, SAMPLES, ratio_db, run, speech, strict_json

import splinecodec
from splinecodec import analysis
from splinecodec.analysis._pictures import saved
from splinecodec.analysis._reports import report_page, summary_sections

X, OTHER = speech("austen-short-16k")[0], speech("austen-16k")[0]
NOISE = np.random.default_rng(0).normal(size=32000)


def wav(samples, samplerate=16000, subtype="PCM_16"):
    soundfile.write(file := io.BytesIO(), samples, samplerate, subtype, format="WAV")
    return file.getvalue()


def notes(result):
    return " ".join(summary_sections(result)[0].tables[0].notes)


def test_one_file_fits_24_lines_and_opens_with_the_difference():
    lines = run("compare", CLIP, "--bits", "5,7", "--kbps", 32).stdout.decode().splitlines()
    measured = ratio_db(X, splinecodec.decode(splinecodec.encode(X, 16000), "int16")[0])
    assert len(lines) <= 24
    assert lines[2].split()[3:6] == ["measured", "theory", "difference"]
    assert lines[4].split()[2:5] == [f"{measured:.2f}", "35.33", f"{measured - 35.331:+.2f}"]
    assert "segmental" in lines[5]


def test_a_folder_fits_40_lines_with_its_spread_and_its_worst_file_and_details_give_the_rest(tmp_path):
    for i in range(12):
        (tmp_path / f"{i}.wav").write_bytes(wav(X[3000 * i :][:8000] // (300 if i == 7 else 1)))
    text = run("compare", ".", cwd=tmp_path).stdout.decode()
    rows = list(csv.DictReader(io.StringIO(run("compare", ".", "--csv", cwd=tmp_path).stdout.decode())))
    ours = [row for row in rows if row["codec"] == "splinecodec" and row["scope"] == "file"]
    differences = {float(row["difference_db"]): row["file"] for row in ours if row["difference_db"]}
    assert len(text.splitlines()) <= 40
    assert text.splitlines()[3].split()[-2:] == [f"{end(differences):+.2f}" for end in (min, max)]
    assert f"The worst file is {differences[min(differences)]}" in text
    assert "Lloyd-Max" not in text
    assert run("compare", ".", "--details", cwd=tmp_path).stdout.decode().count("Lloyd-Max, 7 bits") == 13


def test_the_difference_is_from_the_figure_that_theory_speaks_of():
    direct, predicted, lossless = analysis.compare(X, 16000, bits=7, kbps=32, lossless=True).overall[:3]
    assert direct.difference_db == pytest.approx(direct.sqnr_db - direct.theoretical_sqnr_db)
    assert predicted.difference_db == pytest.approx(predicted.segmental_sqnr_db - predicted.theoretical_sqnr_db)
    assert lossless.difference_db is None


@pytest.mark.parametrize(
    ("samples", "options", "cause", "other_causes"),
    [
        (X, {}, "above theory.*nearer to Gaussian", "overload|rounded|offset"),
        (0.01 * NOISE + 0.6 * (np.arange(32000) % 320 == 0), {}, "below theory.*samples: peaks overload", "offset"),
        ((45 * NOISE).astype("int16"), {}, "rounded to the source", "overload|offset"),
        (0.03 + 0.004 * NOISE, {}, "an offset keeps.*An offset holds 98% of the power", "Gaussian"),
        (OTHER, {"normalize": False}, "one gain for all", "normalised"),
        (None, {"synthetic": "gaussian"}, "meets theory within", "above|below"),
    ],
)
def test_the_cause_comes_from_the_audio(samples, options, cause, other_causes):
    said = notes(analysis.compare(samples, None if samples is None else 16000, **options))
    assert re.search(cause, said), said
    assert not re.search(other_causes, said), said


def test_the_sqnr_without_an_offset_is_that_of_the_sound():
    source = (X // 20 + 1000).astype("int16")
    decoded = splinecodec.decode(splinecodec.encode(source, 16000), "int16")[0]
    found = analysis.compare(source, 16000).overall[0]
    assert found.sqnr_without_offset_db == pytest.approx(ratio_db(source - source.mean(), decoded - source.mean()))


@pytest.mark.parametrize("options", [{"bits": 5}, {"kbps": 32}, {"lossless": True}], ids=str)
def test_a_stream_against_its_source_measures_as_the_same_setting_does(options):
    result = analysis.compare(splinecodec.encode(X, 16000, **options), against=CLIP, **options)
    coded, fresh = result.files[0].measurements[:2]
    assert (coded.setting, coded.delay_samples, result.files[0].original) == (fresh.setting, 0, str(CLIP))
    for name in "bytes", "sqnr_db", "theoretical_sqnr_db", "difference_db", "predicted_sqnr_db":
        assert getattr(coded, name) == pytest.approx(getattr(fresh, name))


@pytest.mark.parametrize(("delay", "padding"), [(0, 0), (1, 0), (1105, 700), (-312, 0), (24000, 0)])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_constant_delay_is_found_and_taken_out(delay, padding, channels):
    source = np.column_stack([X, OTHER[: len(X)]])[:, :channels]
    noisy = soundfile.read(io.BytesIO(wav(source, subtype="ULAW")), dtype="int16", always_2d=True)[0]
    late = np.pad(noisy, ((max(0, delay), padding), (0, 0)))[max(0, -delay) :]
    result = analysis.compare(wav(late), against=wav(source))
    found, start = result.files[0].measurements[0], max(0, -delay)
    assert (found.delay_samples, found.sqnr_db) == (delay, pytest.approx(ratio_db(source[start:], noisy[start:])))
    assert f"delay of {delay} samples" in notes(result) if delay else "no delay" in notes(result)
    assert bool(result.files[0].warnings) == (delay < 0)


def test_a_steady_tone_has_its_true_delay():
    tone = 0.5 * np.sin(2 * np.pi * np.arange(12 * 8000) / 16)
    assert analysis.compare(wav(np.pad(tone, (3, 0)), 8000), against=wav(tone, 8000)).overall[0].delay_samples == 3


@pytest.mark.parametrize(
    ("coded", "reason"),
    [
        (wav(OTHER[::-1]), "match at no delay"),
        (wav(0 * OTHER), "match at no delay"),
        (wav(OTHER[:-20000]), "lasts 5.85 s against 7.10 s"),
        (wav(np.concatenate([OTHER[:80000], OTHER[:80000][::-1]])[: len(OTHER)]), "match only in part"),
        (wav(OTHER, 8000), "8000 Hz"),
        (wav(np.column_stack([OTHER, OTHER])), "2 channel"),
    ],
    ids=["other", "silent", "cut", "edited", "rate", "channels"],
)
def test_audio_that_does_not_belong_together_is_refused_by_name(coded, reason, tmp_path):
    (path := tmp_path / "coded.wav").write_bytes(coded)
    result = analysis.compare(path, against=SAMPLES / "austen-16k.wav")
    (error,) = result.errors
    assert result.files == ()
    assert all(part in error for part in ("coded.wav", "austen-16k.wav", reason)), error


def test_folders_are_paired_by_their_paths_and_what_has_no_partner_is_named(tmp_path):
    for name, samples in {"a/x": X[:16000], "b/x": X[16000:32000], "lonely": X}.items():
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / f"{name}.wav").write_bytes(wav(samples))
    assert run("encode", "in", "out", cwd=tmp_path).returncode == 0
    (tmp_path / "out/lonely.splc").rename(tmp_path / "out/stray.splc")
    soundfile.write(tmp_path / "out/b/x.flac", X[16000:32000] // 2 * 2, 16000)
    (tmp_path / "out/b/x.splc").unlink()
    done = run("compare", "out", "--against", "in", "--json", "--report", "a.html", cwd=tmp_path)
    report = strict_json(done.stdout)
    pairs = [(file["file"].replace("\\", "/"), file["original"].replace("\\", "/")) for file in report["files"]]
    assert (done.returncode, pairs) == (1, [("out/a/x.splc", "in/a/x.wav"), ("out/b/x.flac", "in/b/x.wav")])
    assert ["stray.splc" in report["errors"][0], "lonely.wav" in report["errors"][1]] == [True, True]
    assert (report["overall"][0]["codec"], report["overall"][0]["theoretical_sqnr_db"]) == ("coded files", None)


def test_the_gap_picture_draws_the_difference_in_tenths_and_every_legend_says_what_is_measured():
    result = analysis.compare(X[:16000], 16000, bits=[4, 7], kbps=32)
    compandor, prediction, _ = (figure := result.figure("gap")).axes
    assert compandor.lines[0].get_xydata().tolist() == [[row.bits, row.difference_db] for row in result.overall[:2]]
    assert np.ptp(compandor.get_ylim()) < 1.5
    assert prediction.lines[0].get_ydata()[0] == result.overall[2].difference_db
    legends = result.figure().findobj(Legend) + figure.findobj(Legend)
    assert len(legends) > 8
    assert all(any("measured" in text.get_text() for text in legend.get_texts()) for legend in legends)


def test_the_report_plays_every_setting_and_shows_only_files_that_the_table_covers(tmp_path):
    for i in range(5):
        (tmp_path / f"a{i}.wav").write_bytes(wav(X[8000:16000], 48000))
    (tmp_path / "covered.wav").write_bytes(wav(X[8000:16000]))
    page = report_page(analysis.compare(tmp_path, bits=[3, 4, 5, 6], kbps=32)).decode()
    middle = page[page.index("<h2>Pictures") : page.index("<h2>Details")]
    assert re.findall("decoded, ([^<]*)", middle) == ["3 bits", "4 bits", "5 bits", "6 bits", "32 kbit/s"]
    assert ("covered.wav" in middle, "a0.wav" in middle) == (True, False)
    assert middle.count("<img") + middle.count("<audio") == middle.count("<figcaption>")


def test_a_name_in_another_script_is_drawn_or_left_out_and_never_escaped(tmp_path):
    shutil.copy(CLIP, tmp_path / "会議.wav")
    figure = analysis.compare(tmp_path / "会議.wav").figure("spectrum")
    assert figure.get_suptitle().splitlines()[1] in ("会議.wav", "the recording")
    assert saved(figure, "png")  # A letter that its font lacks would warn.
