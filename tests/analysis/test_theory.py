import csv
import io

import numpy as np
import pytest
from support import assert_refused, run, run_json

from splinecodec import Compandor, OptionError, analysis


def test_the_papers_table_has_the_reference_values():
    first, second = analysis.theory().rows
    names = (
        "optimized_support",
        "formula_sqnr_db",
        "optimized_sqnr_db",
        "free_sqnr_db",
        "smooth_sqnr_db",
    )
    assert [getattr(first, n) for n in names] == pytest.approx([6.7787, 34.191, 34.671, 34.820, 35.680], abs=0.002)
    assert [getattr(second, n) for n in names] == pytest.approx([7.2874, 35.210, 35.331, 35.364, 35.680], abs=0.002)
    assert (first.paper.optimized_sqnr_db, second.paper.optimized_sqnr_db) == (34.76, 35.41)


def test_lloyd_max_has_the_known_values_and_bounds_the_rest():
    result = analysis.theory(bits=[2, 3, 4, 5, 6, 7, 8, 12], segments=2)
    known = [7.540, 12.638, 18.133, 23.870, 29.743, 35.688, 41.671]
    assert [row.lloyd_max_sqnr_db for row in result.rows[:-1]] == pytest.approx(known, abs=0.001)
    for row in result.rows:
        assert row.free_sqnr_db < row.smooth_sqnr_db < row.lloyd_max_sqnr_db
        assert row.measured_sqnr_db == pytest.approx(row.optimized_sqnr_db, abs=row.sampling_error_db)
    assert result.notes == ()


def test_half_a_cell_too_many_gives_the_papers_figures():
    for segments, printed_db in (8, 34.76), (16, 35.41):
        q = Compandor.design(7, segments)
        cells = np.full(segments // 2, 128 / segments) - 0.5 * (np.arange(segments // 2) == segments // 2 - 1)
        tails = np.exp(-np.sqrt(2) * q.knots)
        noise = np.sum((np.diff(q.knots) / cells) ** 2 / 12 * -np.diff(tails)) + tails[-1] / 2
        assert -10 * np.log10(noise) == pytest.approx(printed_db, abs=0.01)


def test_segments_that_fit_only_some_bits_are_left_out_for_the_others():
    assert [(r.bits, r.segments) for r in analysis.theory(bits=[3, 5], segments=[4, 16]).rows] == [
        (3, 4),
        (5, 4),
        (5, 16),
    ]
    for options in {"segments": 12}, {"bits": [2, 7], "segments": 8}, {"bits": []}, {"bits": 1}:
        with pytest.raises(OptionError):
            analysis.theory(**options)


def test_the_command_labels_the_papers_figures_and_says_why_they_differ():
    text = run("theory").stdout.decode()
    for phrase in "35.331", "paper prints   35.21      35.41", "above Lloyd-Max":
        assert phrase in text
    assert "half a cell" in " ".join(text.split())  # The notes wrap.


def test_json_and_csv_agree():
    rows = run_json("theory", "--bits", "6,7")["rows"]
    table = list(csv.DictReader(io.StringIO(run("theory", "--bits", "6,7", "--csv").stdout.decode())))
    assert [float(row["free_sqnr_db"]) for row in table] == [row["free_sqnr_db"] for row in rows]
    assert [row["paper_smooth_sqnr_db"] for row in table] == ["", "", "35.71", "35.71"]


def test_a_design_is_printed_in_full():
    q, words = (
        Compandor.design(4, 4, "formula"),
        ("theory", "--design", "--bits", 4, "--segments", 4, "--method", "formula"),
    )
    (design,) = run_json(*words)["designs"]
    assert (design["knots"], design["thresholds"], design["levels"]) == (
        q.knots.tolist(),
        q.thresholds.tolist(),
        q.levels.tolist(),
    )
    assert f"{q.levels[-1]:.8f}" in run(*words).stdout.decode()
    assert len(run(*words, "--csv").stdout.splitlines()) == 1 + 3 + 15 + 16


@pytest.mark.parametrize(
    ("name", "more", "start"),
    [("a.png", [], b"\x89PNG"), ("a.SVG", ["--figure", "support"], b"<?xml"), ("a.pdf", ["--bits", 2], b"%PDF")],
)
def test_pictures_are_written_and_not_replaced_unasked(name, more, start, tmp_path):
    assert run("theory", "--plot", tmp_path / name, *more).stderr == ""
    assert (tmp_path / name).read_bytes().startswith(start)
    assert_refused(run("theory", "--plot", tmp_path / name), 1, "--force")


@pytest.mark.parametrize(
    ("words", "phrase"),
    [("--plot a.gif", ".png"), ("--figure bits", "--plot"), ("--bits 7,x", "--bits"), ("--json --csv", "--csv")],
)
def test_bad_usage_is_one_line(words, phrase):
    assert_refused(run("theory", *words.split()), 2, phrase)
