import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize, minimize_scalar

from splinecodec import Compandor, DataError, OptionError

DESIGNS = [(bits, 2**power) for bits in range(2, 13) for power in range(1, bits)]
# The best possible quantisers of a Laplacian source, by bits.
LLOYD_MAX_DB = {2: 7.540, 3: 12.638, 4: 18.133, 5: 23.870, 6: 29.743, 7: 35.688, 8: 41.671}


@pytest.mark.parametrize(
    ("segments", "method", "expected_db"),
    [
        (8, "formula", 34.191),
        (16, "formula", 35.210),
        (8, "optimized", 34.671),
        (16, "optimized", 35.331),
        (8, "free", 34.820),
        (16, "free", 35.364),
    ],
)
def test_sqnr_is_the_reference_value(segments, method, expected_db):
    assert Compandor.design(7, segments, method).sqnr_db() == pytest.approx(expected_db, abs=0.002)


def test_knots_are_the_reference_values():
    assert Compandor.design(7, 8).knots == pytest.approx([0, 0.6048, 1.4540, 2.8920, 6.7787], abs=1e-4)
    inner = [0, 0.2809, 0.6048, 0.9872, 1.4540, 2.0534, 2.8920, 4.2991]
    assert Compandor.design().knots == pytest.approx([*inner, 7.2874], abs=1e-4)
    assert Compandor.design(method="formula").knots == pytest.approx([*inner, 7.97871], abs=1e-4)


@pytest.mark.parametrize("variance", [1e-3, 0.3, 1, 25])
@pytest.mark.parametrize("design", [(2, 2, "optimized"), (5, 4, "formula"), (7, 16, "free")])
def test_sqnr_agrees_with_numerical_integration(design, variance):
    q, rate = Compandor.design(*design), np.sqrt(2 / variance)
    cells = itertools.pairwise([-np.inf, *q.thresholds, np.inf])
    noise = sum(
        quad(lambda x, level=level: (x - level) ** 2 * rate / 2 * np.exp(-rate * abs(x)), *cell, epsabs=1e-13)[0]
        for level, cell in zip(q.levels, cells, strict=True)
    )
    assert q.sqnr_db(variance) == pytest.approx(10 * np.log10(variance / noise), abs=1e-5)


def test_sqnr_takes_an_array_of_variances():
    q, variances = Compandor.design(), np.array([[0.1, 1.0], [10.0, 1e-200]])
    assert q.sqnr_db(variances).tolist() == [[q.sqnr_db(v) for v in row] for row in variances]
    assert type(q.sqnr_db(2)) is float


@pytest.mark.parametrize(("bits", "segments"), [(2, 2), (4, 8), (7, 16), (12, 2)])
def test_optimized_support_is_the_minimum_of_eq_22(bits, segments):
    q = Compandor.design(bits, segments)
    start, cells = q.knots[-2], 2**bits // segments - 1

    def last_segment(end):
        inside = np.exp(-np.sqrt(2) * start) - np.exp(-np.sqrt(2) * end)
        return np.log(((end - start) / cells) ** 2 / 12 * inside + np.exp(-np.sqrt(2) * end) / 2)

    assert q.support == pytest.approx(minimize_scalar(last_segment, bounds=(start, 30)).x, abs=1e-3)


def test_free_design_is_as_good_as_a_search_without_gradients():
    found = minimize(lambda w: -Compandor.from_knots(np.cumsum(np.exp(w)), 5).sqnr_db(), np.zeros(4), method="Powell")
    assert Compandor.design(5, 8, "free").sqnr_db() == pytest.approx(-found.fun, abs=1e-3)


@pytest.mark.parametrize(("bits", "segments"), DESIGNS)
def test_every_design_is_a_sound_quantiser(bits, segments):
    designs = [Compandor.design(bits, segments, method) for method in ("formula", "optimized", "free")]
    for q in designs:
        assert (q.bits, q.segments, len(q.levels), len(q.knots)) == (bits, segments, 2**bits, segments // 2 + 1)
        assert np.all((q.levels[:-1] < q.thresholds) & (q.thresholds < q.levels[1:]))
        assert np.array_equal(q.levels, -q.levels[::-1])
        assert q.levels[-1] == pytest.approx(q.support + np.sqrt(0.5))
        assert np.diff(q.compress(q.thresholds)) == pytest.approx(2 * q.support / (2**bits - 2))
    assert max(q.sqnr_db() for q in designs) - 1e-9 <= designs[-1].sqnr_db() <= LLOYD_MAX_DB.get(bits, np.inf) + 0.001


def test_default_is_16_segments_or_as_many_as_fit():
    assert [Compandor.design(bits).segments for bits in (2, 3, 4, 5, 12)] == [2, 4, 8, 16, 16]


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.sampled_from(DESIGNS))
def test_expand_undoes_compress_and_cells_hold_their_values(values, design):
    q, x = Compandor.design(*design), np.array(values)
    assert q.expand(q.compress(x)) == pytest.approx(x, rel=1e-9, abs=1e-12)
    edges, index = np.array([-np.inf, *q.thresholds, np.inf]), q.digitize(x)
    assert np.all((edges[index] <= x) & (x < edges[index + 1]))
    assert np.array_equal(q.levels[index], q.quantize(x))


def test_own_knots_give_the_cells_worked_out_by_hand():
    q = Compandor.from_knots([2, 2.5], bits=3)
    assert q.thresholds.tolist() == [-2.5, -2, -1, 0, 1, 2, 2.5]
    assert q.levels[4:] == pytest.approx([0.5, 1.5, 2.25, 2.5 + 0.5**0.5])
    assert Compandor.from_knots(q.knots, bits=3) == q


def test_a_compandor_cannot_be_changed_even_after_pickling():
    original = Compandor.design()
    original.quantize(0.5)
    for q in original, pickle.loads(pickle.dumps(original)):
        with pytest.raises(ValueError, match="read-only"):
            q.levels[0] = 0
        with pytest.raises(dataclasses.FrozenInstanceError):
            q.knots = [1]


@pytest.mark.parametrize(
    "arguments", [(1,), (13,), (7.5,), (True,), ("7",), (7, 3), (7, 12), (7, 128), (7, 0), (7, "8"), (7, 16, "best")]
)
def test_impossible_designs_are_refused(arguments):
    with pytest.raises(OptionError, match="must be"):
        Compandor.design(*arguments)


@pytest.mark.parametrize(
    "knots", [[], [0], [2, 1], [1, 1], [1, 1 + 1e-12], [-1, 1], [1, np.nan], [1, np.inf], [1, 2, 3], [[1, 2]], "abc"]
)
def test_impossible_knots_are_refused(knots):
    with pytest.raises(OptionError, match="knots"):
        Compandor.from_knots(knots)


@pytest.mark.parametrize("variance", [0, -1, np.nan, np.inf, [1, 0], "loud"])
def test_impossible_variances_are_refused(variance):
    with pytest.raises(OptionError, match="variance"):
        Compandor.design().sqnr_db(variance)


@pytest.mark.parametrize("values", [[0, np.nan], [1j], ["a"]])
def test_only_real_numbers_are_quantised(values):
    with pytest.raises(DataError):
        Compandor.design().quantize(values)
