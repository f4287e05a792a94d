"""Other densities, other quantisers, arrays, notebooks and pictures."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import gammaincc
from support import CLIP, ratio_db, speech

import splinecodec
from splinecodec import Compandor, DataError, OptionError, analysis
from splinecodec._compandor import DENSITIES
from splinecodec.analysis._theory import RIVALS, Quantiser, sampling_error_db
from splinecodec.cli import main

X = speech("austen-short-16k")[0][8000:24000]
CODECS = ["splinecodec", "mu-law", "A-law", "IMA ADPCM", "G.721", "uniform PCM"]
RIVAL_CODECS = ["Lloyd-Max", "matched mu-law", "matched A-law", "best uniform"]
KNOTS = "0.6,1.5,3,7"


@pytest.fixture
def command(capsys):
    def call(*words, status=0):
        assert main(list(map(str, words))) == status
        return capsys.readouterr()[bool(status)]

    return call


def rows(samples=X, **options):
    found = analysis.compare(samples, samplerate=16000, **options).files[0].measurements
    return {f"{m.codec} {m.setting}".strip(): m for m in found}


def labels(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


# The published figures in the next two tests are as the tests of the komm library quote them.
@pytest.mark.parametrize(
    ("density", "levels", "thresholds", "sqnr_db"),
    [
        ("gaussian", [0.4528, 1.510], [0.9816], 9.30),
        ("gaussian", [0.2451, 0.7560, 1.344, 2.152], [0.5006, 1.050, 1.748], 14.62),
        ("laplacian", [0.4196, 1.8340], [1.1269], 7.54),
        ("laplacian", [0.2334, 0.8330, 1.6725, 3.0867], [0.5332, 1.2527, 2.3796], 12.64),
    ],
)
def test_lloyd_max_is_that_of_sayood_s_table_9_6(density, levels, thresholds, sqnr_db):
    q = RIVALS["Lloyd-Max"](len(levels).bit_length(), DENSITIES[density])
    assert [*q.levels, *q.edges[1:]] == pytest.approx([*levels, *thresholds], abs=5e-4)
    assert q.sqnr_db(DENSITIES[density]) == pytest.approx(sqnr_db, abs=0.005)


def test_the_best_uniform_quantiser_is_that_of_max_s_table_2_and_of_adams_and_giesler_s_table_1():
    gaussian, laplacian = DENSITIES["gaussian"], DENSITIES["laplacian"]
    for density, steps in (gaussian, [0.9957, 0.5860, 0.3352, 0.1881]), (laplacian, [1.0874, 0.7309, 0.4610, 0.2800]):
        assert [RIVALS["best uniform"](bits, density).edges[1] for bits in range(2, 6)] == pytest.approx(
            steps, abs=1e-4
        )
    noises = [10 ** (-RIVALS["best uniform"](bits, gaussian).sqnr_db(gaussian) / 10) for bits in range(2, 6)]
    assert noises == pytest.approx([0.1188, 0.03744, 0.01154, 0.003490], rel=2e-3)


@pytest.mark.parametrize("bits", [2, 3, 4])
def test_for_a_gamma_source_lloyd_s_own_iteration_and_a_grid_of_steps_find_the_same(bits):
    gamma, scale, cells = DENSITIES["gamma"], 2 / 3**0.5, np.arange(2 ** (bits - 1))

    def moments(edges):
        """Each cell's probability, and its share of the mean magnitude."""
        return (-np.diff(gammaincc(0.5 + n, edges / scale), append=0) * (scale / 2) ** n for n in (0, 1))

    def sqnr_db(edges, levels):
        mass, first = moments(edges)
        return -10 * np.log10(1 - np.sum(2 * levels * first - levels**2 * mass, axis=-1))

    edges = 0.5 * cells
    for _ in range(1000):
        mass, first = moments(edges)
        levels = first / mass
        edges[1:] = (levels[:-1] + levels[1:]) / 2
    assert RIVALS["Lloyd-Max"](bits, gamma).levels == pytest.approx(levels, abs=1e-4)
    assert RIVALS["Lloyd-Max"](bits, gamma).sqnr_db(gamma) == pytest.approx(sqnr_db(edges, levels), abs=1e-4)
    steps = np.arange(0.1, 2, 0.001)[:, None]
    best_db = sqnr_db(steps * cells, steps * (cells + 0.5)).max()
    assert RIVALS["best uniform"](bits, gamma).sqnr_db(gamma) == pytest.approx(best_db, abs=1e-4)


def test_lloyd_max_nears_the_limit_that_the_cube_root_of_the_density_gives():
    gamma_factor = 4 * math.gamma(5 / 6) ** 3 * 3**0.5 / math.pi**0.5
    for density, factor in ("gaussian", math.pi * 3**0.5 / 2), ("laplacian", 4.5), ("gamma", gamma_factor):
        found_db = RIVALS["Lloyd-Max"](12, DENSITIES[density]).sqnr_db(DENSITIES[density])
        assert found_db == pytest.approx(10 * math.log10(4**12 / factor), abs=0.01)


def test_the_matched_laws_have_equal_cells_behind_g711_s_curves():
    mu, a = (RIVALS[name](7, DENSITIES["laplacian"]) for name in RIVAL_CODECS[1:3])
    support = mu.edges[1] * 255 / (256 ** (1 / 64) - 1)
    assert np.log1p(255 * mu.edges / support) / np.log(256) == pytest.approx(np.arange(64) / 64)
    assert np.diff(a.edges[:12]) == pytest.approx(a.edges[1])
    assert a.edges[13:] / a.edges[12:-1] == pytest.approx(math.exp((1 + math.log(87.6)) / 64))


@given(st.lists(st.floats(-20, 20)), st.sampled_from([2, 7, 12]))
def test_the_table_finds_the_cells_that_a_search_finds(values, bits):
    q = Quantiser.of(Compandor.design(bits))
    x = np.concatenate((values, q.edges, np.nextafter(q.edges, 0), [1e300]))
    assert np.array_equal(q.cells(x), np.searchsorted(q.edges, np.abs(x), side="right") - 1)


def test_the_rivals_follow_the_codecs_with_the_codec_s_own_gains():
    result = analysis.compare(X / 32768, samplerate=16000, bits=5, density="gaussian").files[0].measurements
    assert [m.codec for m in result] == CODECS + RIVAL_CODECS
    frames = X.reshape(-1, 320) / 32768
    gains = 2 ** (np.rint(2.5 * np.log2(np.mean(frames**2, axis=1, keepdims=True))) / 5)
    cells = np.floor(frames / gains / 0.1881).clip(-16, 15)  # Max's step for 32 levels
    assert result[-1].sqnr_db == pytest.approx(ratio_db(frames, (cells + 0.5) * 0.1881 * gains), abs=0.03)
    entropy = stats.entropy(np.unique(cells, return_counts=True)[1], base=2)
    assert result[-1].index_entropy_bits == pytest.approx(entropy, abs=0.003)
    assert (result[-1].theoretical_sqnr_db, result[-1].bytes) == (pytest.approx(24.57, abs=0.01), result[0].bytes)


def test_the_entropy_is_that_of_the_indices_in_the_packets():
    packets = splinecodec.PacketEncoder(16000, bits=8).feed(X)
    counts = np.bincount(np.frombuffer(b"".join(packet[1:] for packet in packets), np.uint8))
    assert rows(bits=8)["splinecodec 8 bits"].index_entropy_bits == pytest.approx(stats.entropy(counts, base=2), 1e-3)


def test_at_the_best_effort_a_rival_searches_its_gains_as_the_codec_does(monkeypatch):
    monkeypatch.setitem(RIVALS, "Lloyd-Max", lambda bits, density: Quantiser.of(Compandor.design(bits)))
    found = rows(effort="best")
    assert found["Lloyd-Max 7 bits"].sqnr_db == pytest.approx(found["splinecodec 7 bits"].sqnr_db, abs=0.01)


def test_lists_multiply_and_name_only_what_varies():
    found = rows(bits=[4, 7], segments=[8, 16], method=["formula", "free"])
    ours = [m for m in found.values() if m.codec == "splinecodec"]
    assert [m.setting for m in ours[1:3]] == ["4 bits, 8 segments, free", "7 bits, 8 segments, formula"]
    assert [m.theoretical_sqnr_db for m in ours[2:]] == pytest.approx([34.191, 34.820, 35.210, 35.364], abs=0.002)
    assert sum(m.codec == "Lloyd-Max" for m in found.values()) == 2
    assert "splinecodec 7 bits" in rows(segments=8, method="free")
    assert {"splinecodec 7 bits, gamma", "Lloyd-Max 7 bits, speech"} < rows(density=["gamma", "speech"]).keys()


def test_without_normalisation_there_is_one_gain():
    x, q = X / 32768, Compandor.design()
    found, rms = rows(x, normalize=False)["splinecodec 7 bits"], np.sqrt(np.mean(x**2))
    assert (found.sqnr_db, found.normalized) == (pytest.approx(ratio_db(x, rms * q.quantize(x / rms)), abs=0.01), False)
    assert found.segmental_sqnr_db < rows(x)["splinecodec 7 bits"].segmental_sqnr_db - 3
    assert rows(0 * x, normalize=False)["Lloyd-Max 7 bits"].note == "the file is digital silence"


def test_synthetic_samples_meet_theory_within_their_error_and_stay_out_of_the_mean():
    result = analysis.compare(X, 16000, synthetic="gamma", density=["laplacian", "gamma"], bits=6)
    file = result.files[1]
    assert (file.file, file.samples, result.overall_files) == ("synthetic gamma", 1_000_000, ("array",))
    assert file.amplitudes.kurtosis == pytest.approx(35 / 3, rel=0.05)
    quantisers = [m for m in file.measurements if m.bits]
    assert len(quantisers) == 10
    for m in quantisers:
        assert 0 < abs(m.sqnr_db - m.theoretical_sqnr_db) < m.sampling_error_db < 1
    assert quantisers[0].theoretical_sqnr_db == pytest.approx(Compandor.design(6).sqnr_db(density="gamma"), abs=1e-4)


def test_the_sampling_error_is_the_spread_of_many_draws():
    q, draws = Compandor.design(3), np.random.default_rng(0).laplace(scale=0.5**0.5, size=(200, 10_000))
    spread = np.std([ratio_db(x, q.quantize(x)) for x in draws]) / 10  # of a million
    assert sampling_error_db(Quantiser.of(q), DENSITIES["laplacian"]) == pytest.approx(3 * spread, rel=0.15)


def test_theory_measures_random_samples_of_each_density():
    for row in analysis.theory(bits=[3, 9], segments=4, density=["gaussian", "gamma"]).rows:
        assert 0 < abs(row.measured_sqnr_db - row.optimized_sqnr_db) < row.sampling_error_db < 0.05
        assert (row.optimized_sqnr_db < row.free_sqnr_db < row.lloyd_max_sqnr_db, row.paper) == (True, None)


def test_an_array_is_measured_as_its_file_is():
    from_array = analysis.compare(speech("austen-short-16k")[0], samplerate=16000)
    assert from_array.overall == analysis.compare(CLIP).overall
    assert [file.channels for file in analysis.compare([X, X.reshape(-1, 2)], 8000).files] == [1, 2]


def test_a_list_of_floats_and_pandas_columns_are_arrays():
    x = X[:1600] / 32768
    (expected,) = analysis.compare(x, 16000).files
    assert analysis.compare(x.tolist(), 16000).files == (expected,)
    assert [file.measurements for file in analysis.compare([pd.Series(x), x], 16000).files] == [
        expected.measurements
    ] * 2


@pytest.mark.parametrize(
    ("arguments", "error", "phrase"),
    [
        ((X,), OptionError, "give `samplerate`"),
        ((CLIP, 8000), OptionError, "for arrays"),
        (((X, 16000),), OptionError, "rate apart"),
        (([[0.1, 0.2]], 16000), OptionError, "NumPy arrays"),
        ((), OptionError, "nothing to compare"),
        ((np.full(9, np.nan), 8000), DataError, "NaN"),
        ((X.astype(np.int64), 8000), DataError, "full scale"),
    ],
)
def test_bad_audio_gets_one_error(arguments, error, phrase):
    with pytest.raises(error, match=phrase):
        analysis.compare(*arguments)


def test_overall_rows_cover_the_same_files(tmp_path):
    for rate in 8000, 16000, 48000:
        soundfile.write(tmp_path / f"{rate}.wav", X // (rate // 8000), rate)
    result = analysis.compare(tmp_path, bits=7, kbps=32)  # which is too little for 48 kHz
    covered = [file for file in result.files if file.samplerate < 48000]
    assert result.overall_files == tuple(file.file for file in covered)
    assert {m.setting for m in result.overall if m.codec == "uniform PCM"} == {"2 bits", "4 bits", "7 bits"}
    for overall in result.overall:
        each = [m for f in covered for m in f.measurements if (m.codec, m.setting) == (overall.codec, overall.setting)]
        assert (len(each), overall.sqnr_db) == (2, pytest.approx(np.mean([m.sqnr_db for m in each])))


def test_a_file_that_one_codec_copies_exactly_still_counts_for_it():
    soundfile.write(file := io.BytesIO(), X, 16000, "ULAW", format="WAV")
    result = analysis.compare([file.getvalue(), X], 16000)
    exact, other, overall = (each[1].sqnr_db for each in (*(f.measurements for f in result.files), result.overall))
    ceiling = 10 * np.log10(12 * np.mean(X.astype(float) ** 2))
    assert (exact, overall) == (math.inf, pytest.approx((ceiling + other) / 2, abs=0.05))


def test_results_show_as_tables_and_go_into_pandas(tmp_path):
    soundfile.write(tmp_path / "a&b.wav", X, 16000)
    result, table = analysis.compare(tmp_path), analysis.theory()
    for shown in result, result.files[0], table, Compandor.design():
        assert "<table>" in shown._repr_html_()
        assert "35.33" in shown._repr_html_()
    assert "a&amp;b.wav" in result._repr_html_()
    frame = pd.DataFrame(result.rows).query("scope == 'file'")
    assert (frame.codec.tolist(), frame.sqnr_db.dtype) == (CODECS + RIVAL_CODECS, float)
    assert pd.DataFrame(table.rows).segments.tolist() == pd.DataFrame(table.designs).segments.tolist() == [8, 16]


def test_the_compressor_picture_follows_the_method():
    for method, support in (None, 7.2874), ("formula", 7.9787):
        figure = analysis.theory(segments=16, method=method).figure("compressor")
        assert figure.axes[0].lines[-1].get_xdata()[-1] == pytest.approx(support, abs=1e-4)
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(OptionError, match="support, compressor"):
        analysis.theory(bits=2).figure("histogram")


def test_the_support_picture_marks_every_design():
    result = analysis.theory(bits=[5, 6, 7])
    marks = [x[0] for axes in result.figure("support").axes for line in axes.lines if len(x := line.get_xdata()) == 1]
    assert marks == [row.optimized_support for row in result.rows]


def test_pictures_show_only_what_was_asked_and_no_codec_passes_16_bits():
    result = analysis.compare(X, 16000, kbps=48)
    assert "Gaussian" in " ".join(labels(result.figure("bits")))
    assert "compandor" not in " ".join(labels(result.figure("bits")))
    assert labels(result.figure("level")) == [
        f"measured: {name}" for name in ("48 kbit/s", "G.711 µ-law, 8 bits", "16-bit input, not coded")
    ]
    ours, *_, mu_law, ceiling = (line.get_ydata() for line in analysis.compare(X, 16000).figure("level").axes[0].lines)
    assert np.all(np.maximum(ours, mu_law) < np.add(ceiling, 0.1))
    assert ours[-1] < 10  # At 0 dBFS the input is clipped.


def test_the_bits_picture_names_each_quantiser_and_gives_its_figure():
    result = analysis.compare(X, 16000, method=["formula", "free"], normalize=False)
    axes, expected = result.figure("bits").axes[1], [m.segmental_sqnr_db for m in result.overall if m.bits]
    names = [label.get_text() for label in axes.get_yticklabels()]
    assert names == ["spline, formula", "spline, free", "Lloyd-Max", "matched µ-law", "matched A-law", "best uniform"]
    assert axes.lines[0].get_xdata() == pytest.approx(np.subtract(expected, expected[0]))
    assert "one gain for all" in axes.figure.get_suptitle()


def test_the_pictures_of_an_excerpt_hold_every_number_of_bits():
    figure = analysis.compare(X[:1600], 16000, bits=range(2, 9)).figure("spectrum")
    assert labels(figure) == ["signal", *(f"measured: error, {bits} bits" for bits in range(2, 9))]


def test_the_default_tables_fit_80_columns_and_long_names_fold_only_where_they_must(command, monkeypatch):
    def widest(*words):
        return max(len(line) for line in command(*words).splitlines() if not line.startswith(str(CLIP)))

    long_names = "compare", CLIP, "--method", "formula,free", "--density", "speech,gaussian", "--details"
    monkeypatch.setenv("COLUMNS", "120")
    assert max(widest("theory"), widest("compare", CLIP)) <= 80 < widest(*long_names)
    monkeypatch.setenv("COLUMNS", "80")
    assert widest(*long_names) <= 80


def test_an_own_spline_is_not_said_to_be_made_for_a_density():
    shown = analysis.compare(X[:1600], 16000, compandor=Compandor.design(density="gamma"))._repr_html_()
    assert "compandor: 16 segments, theory for a Laplacian source" in shown


def test_knots_and_density_reach_the_commands(command, tmp_path):
    x, own = speech("austen-short-16k")[0], Compandor.from_knots([0.6, 1.5, 3, 7], 5, 7.2)
    flags = "--knots", KNOTS, "--bits", 5, "--overload-level", 7.2
    for words, options in (flags, {"compandor": own}), (("--density", "speech"), {"density": "speech"}):
        command("encode", CLIP, tmp_path / "a.splc", "--force", *words)
        expected = splinecodec.decode(splinecodec.encode(x, 16000, **options))[0]
        assert np.array_equal(splinecodec.decode((tmp_path / "a.splc").read_bytes())[0], expected)
    assert json.loads(command("theory", "--json", *flags))["rows"][0]["own_sqnr_db"] == own.sqnr_db()
    assert json.loads(command("theory", "--json", "--design", *flags))["designs"][0]["levels"] == own.levels.tolist()
    overall = json.loads(command("compare", CLIP, "--json", "--knots", KNOTS, "--bits", "5,6"))["overall"]
    assert [m["setting"] for m in overall if m["codec"] == "splinecodec"] == [
        "5 bits, own spline",
        "6 bits, own spline",
    ]


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("--knots 1,2,3", "number of --knots"),
        ("--knots 2,1", "--knots must rise"),
        (f"--knots {KNOTS} --density speech", "leave --density out"),
        (f"--knots {KNOTS} --kbps 32", "leave --kbps out"),
        ("--overload-level 3", "give --knots"),
        ("--density normal", "gaussian"),
        ("--method best", "optimized"),
    ],
)
def test_impossible_splines_are_refused_by_their_flags(words, phrase, command, tmp_path):
    assert phrase in command("encode", CLIP, tmp_path / "a.splc", *words.split(), status=2)
    assert not list(tmp_path.iterdir())
