import itertools
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize, minimize_scalar
from support import SHARED, needs_shared, round_trip, speech

import splinecodec
from splinecodec import Compandor, DataError, OptionError

# The magnitudes of each source at unit variance, by SciPy.
MAGNITUDES = {
    "laplacian": stats.expon(scale=0.5**0.5),
    "gaussian": stats.halfnorm(),
    "gamma": stats.gamma(0.5, scale=2 / 3**0.5),
}
CLIPS = "austen-16k", "austen-short-16k", "italian-8k", "russian-8k"


def segmental_db(name, **options):
    x, samplerate = speech(name)
    return splinecodec.segmental_sqnr_db(x, round_trip(x, samplerate, **options), samplerate)


@pytest.mark.parametrize(("made_for", "source"), [*itertools.product(MAGNITUDES, repeat=2)])
def test_sqnr_of_a_design_for_one_source_agrees_with_integration_on_another(made_for, source):
    q, variance = Compandor.design(3, 4, density=made_for), 2.5
    cells = itertools.pairwise(np.append(q.thresholds[3:], np.inf) / variance**0.5)
    noise = sum(
        quad(lambda m, y=level / variance**0.5: (m - y) ** 2 * MAGNITUDES[source].pdf(m), *cell)[0]
        for level, cell in zip(q.levels[4:], cells, strict=True)
    )
    assert q.sqnr_db(variance, source) == pytest.approx(-10 * np.log10(noise), abs=1e-5)


@pytest.mark.parametrize("density", MAGNITUDES)
def test_sqnr_agrees_with_random_samples(density):
    q, x = Compandor.design(4, density=density), MAGNITUDES[density].rvs(400_000, random_state=1)
    assert splinecodec.sqnr_db(x, q.quantize(x)) == pytest.approx(q.sqnr_db(density=density), abs=0.15)


@pytest.mark.parametrize("density", ["gaussian", "gamma"])
def test_the_papers_recipe_carries_over(density):
    source, (formula, optimized) = (
        MAGNITUDES[density],
        (Compandor.design(6, 8, method, density) for method in ("formula", "optimized")),
    )
    below = [quad(lambda m: source.pdf(m) ** (1 / 3), 0, end)[0] for end in (*formula.knots, 100)]
    assert np.diff(below[:-1]) / below[-1] == pytest.approx(np.array([8, 8, 8, 7]) / 31 * (1 - 3 / 65))
    assert np.array_equal(optimized.knots[:-1], formula.knots[:-1])
    assert optimized.overload_level == pytest.approx(source.expect(lb=optimized.support, conditional=True))

    def last_segment(end, start=formula.knots[-2]):
        m = np.linspace(end, end + 30, 30_001)
        mass = source.pdf(m + 0.0005) / 1000
        overload = mass @ (m - np.average(m, weights=mass)) ** 2
        return ((end - start) / 7) ** 2 / 12 * (source.sf(start) - source.sf(end)) + overload

    best = minimize_scalar(last_segment, bounds=(formula.knots[-2], 2 * formula.support)).x
    assert optimized.support == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("density", ["gaussian", "gamma"])
def test_free_design_is_as_good_as_a_search_without_gradients(density):
    def cost(log_steps):
        *knots, overload = np.cumsum(np.exp(log_steps))
        return -Compandor.from_knots(knots, 5, overload).sqnr_db(density=density)

    best_db = -minimize(cost, np.zeros(3), method="Powell").fun
    assert Compandor.design(5, 4, "free", density).sqnr_db(density=density) == pytest.approx(best_db, abs=1e-3)


@pytest.mark.parametrize("density", ["gaussian", "gamma", "speech"])
def test_extreme_variances_give_numbers(density):
    assert np.isfinite(Compandor.design().sqnr_db([1e-300, 1e300], density)).all()


@pytest.mark.parametrize("density", ["gaussian", "gamma", "speech"])
def test_every_size_fits_todays_header(density):
    for bits, power in itertools.product(range(2, 13), range(1, 12)):
        if power < bits and (density == "speech" or power in (1, bits - 1)):
            sender = splinecodec.PacketEncoder(8000, bits=bits, segments=2**power, density=density)
            assert len(sender.header) == len(splinecodec.PacketEncoder(8000, bits=bits, segments=2**power).header)


def test_the_papers_density_is_the_default():
    x = speech()[0][:4000]
    assert splinecodec.encode(x, 16000, density="laplacian") == splinecodec.encode(x, 16000)
    assert Compandor.design(density="speech") == Compandor.design(method="free", density="speech")
    assert Compandor.design(density="gamma") == Compandor.design(method="optimized", density="gamma")


@pytest.mark.parametrize("bits", [4, 5, 7])
def test_the_speech_spline_gains_on_each_clip_that_it_has_not_seen(bits):
    gains = [segmental_db(name, bits=bits, density="speech") - segmental_db(name, bits=bits) for name in CLIPS]
    assert min(gains) > 0
    assert np.mean(gains) > 0.5


@needs_shared
@pytest.mark.parametrize("band", ["narrow", "wide", "full"])
def test_the_speech_spline_gains_half_a_decibel_in_every_band(band):
    gains = []
    for path in (SHARED / "speech" / band).glob("*.wav"):
        x, rate = soundfile.read(path, dtype="int16")
        ours, papers = (round_trip(x, rate, density=density) for density in ("speech", "laplacian"))
        gains.append(splinecodec.segmental_sqnr_db(x, ours, rate) - splinecodec.segmental_sqnr_db(x, papers, rate))
    assert np.mean(gains) >= 0.5


def test_the_speech_spline_is_stored_and_so_needs_no_scipy():
    script = "import splinecodec, sys; splinecodec.PacketEncoder(8000, density='speech'); print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_the_speech_spline_never_changes_since_packets_may_come_without_a_header():
    q = Compandor.design(density="speech")
    assert q.knots.tolist() == [0, 0.296, 0.606, 0.926, 1.269, 1.672, 2.223, 3.136, 4.969]
    assert q.overload_level == 5.378


def test_more_segments_than_are_stored_keep_the_same_cells():
    coarse, fine = (Compandor.design(8, segments, density="speech") for segments in (32, 128))
    assert (fine.segments, fine.levels) == (128, pytest.approx(coarse.levels))


def test_a_fit_beats_the_stock_splines_on_its_own_voice_and_can_be_noted_down():
    x, samplerate = speech("russian-8k")
    q = Compandor.fit(x, samplerate, bits=4)
    stock = [segmental_db("russian-8k", bits=4, density=density) for density in ("laplacian", "gaussian", "speech")]
    assert segmental_db("russian-8k", compandor=q) > max(stock)
    assert Compandor.from_knots(q.knots, 4, q.overload_level) == q


def test_a_fit_to_gaussian_noise_comes_near_max_s_optimum():
    q = Compandor.fit(np.random.default_rng(0).normal(scale=0.1, size=(48000, 2)), 48000, bits=3)
    assert q.sqnr_db(density="gaussian") == pytest.approx(14.62, abs=0.15)


def test_a_fit_does_not_spend_its_levels_on_a_few_clicks():
    """Least squares would: each click leaves more error than all the other frames."""
    noise = np.random.default_rng(0).normal(scale=0.01, size=32000)
    clicks = 0.5 * (np.arange(1600) % 160 == 0)
    assert Compandor.fit([noise, clicks], 8000, segments=4).support < 5  # The clicks lie at 12.6.


def test_a_fit_counts_recordings_and_channels_alike_and_takes_any_size():
    x = speech("italian-8k")[0][:32000]
    halves = Compandor.fit(iter([x[:16000], x[16000:]]), 8000, 5, 4)
    assert Compandor.fit(x.reshape(2, -1).T / 32768, 8000, 5, 4).knots == pytest.approx(halves.knots, rel=0.01)
    assert [Compandor.fit(x, 8000, *size).segments for size in ((2, 2), (12, 4))] == [2, 4]


@pytest.mark.parametrize(
    ("samples", "phrase"),
    [(np.zeros(8000), "louder"), (np.ones(100), "longer"), ([], "longer"), (np.full(8000, np.nan), "NaN")],
)
def test_a_fit_without_enough_sound_is_refused(samples, phrase):
    with pytest.raises(DataError, match=phrase):
        Compandor.fit(samples, 8000)


def test_impossible_densities_and_overload_levels_are_refused():
    for call in Compandor.design, Compandor.design().sqnr_db:
        with pytest.raises(OptionError, match="laplacian, gaussian, gamma, speech"):
            call(density="cauchy")
    with pytest.raises(OptionError, match="overload_level"):
        Compandor.from_knots([1, 3], overload_level=2.9)
    with pytest.raises(OptionError, match="leave `density` out"):
        splinecodec.PacketEncoder(8000, compandor=Compandor.design(), density="speech")
    with pytest.raises(OptionError, match="only one"):
        splinecodec.PacketEncoder(8000, kbps=32, density="speech")
