import numpy as np
import pytest
from numpy.testing import assert_allclose

from doe_widgets.core import DoubtfulResultWarning, InputError
from doe_widgets.core.resampling import jackknife, simulation_study


def normal(rng, size):
    return rng.normal(size=size)


def assert_near(study, column, expected):
    assert (np.abs(study.table[column] - expected) < 4 * study.errors[column]).all()


def test_the_normal_mean_has_its_known_figures():
    n = np.array([5, 100])
    study = simulation_study(normal, "mean", 0, sizes=n, n_samples=1000, level=0.9, rng=0)
    assert_near(study, "bias", 0)
    assert_near(study, "sd", n**-0.5)
    assert_near(study, "tukey", 0.9)  # Tukey's interval is Student's here
    assert_allclose(study.errors["bias"], (1000 * n) ** -0.5, rtol=0.1)
    assert_allclose(study.errors["sd"], (2000 * n) ** -0.5, rtol=0.15)


def test_the_bootstrap_of_a_mean_has_its_known_variance_and_nearly_covers():
    study = simulation_study(normal, "mean", 0, sizes=40, n_samples=500, n_resamples=400, rng=0)
    ratio = study.samples["bootstrap_se"] ** 2 / study.samples["jackknife_se"] ** 2
    assert ratio.mean() == pytest.approx(39 / 40, abs=4 * ratio.sem())
    for method in ("percentile", "basic", "bca"):
        assert_near(study, method, 0.94)  # t on 39 df within 1.96 √(39/40)


def test_the_uniform_maximum_has_its_known_biases():
    n = np.array([4, 70])
    study = simulation_study(lambda rng, size: rng.random(size), "maximum", 1, sizes=n, rng=0)
    assert_near(study, "bias", -1 / (n + 1))
    assert_near(study, "corrected_bias", -1 / (n * (n + 1)))


@pytest.mark.parametrize("statistic", ["ratio", lambda d: d[:, 0].sum() / d[:, 1].sum()])
@pytest.mark.parametrize("n", [6, 80])
def test_a_census_of_a_finite_population_is_its_own_jackknife(statistic, n):
    population = np.random.default_rng(0).lognormal(size=(n, 2))
    study = simulation_study(population, statistic, sizes=n, n_samples=3, rng=0)
    jack = jackknife(population, "ratio")
    assert study.truth == pytest.approx(jack.estimate)
    columns = ["estimate", "corrected", "jackknife_se", "tukey_low", "tukey_high"]
    assert_allclose(
        study.samples[columns], [[jack.estimate, jack.corrected, jack.se, *jack.interval()]] * 3
    )


def test_undefined_samples_are_reported_and_count_as_misses():
    def coins(rng, size):
        return rng.integers(2, size=(size, 2))

    with pytest.warns(DoubtfulResultWarning, match="failed on .* of 200 samples"):
        study = simulation_study(coins, "correlation", 0, sizes=6, n_samples=200, rng=0)
    assert 0 < study.table.loc[6, "tukey"] <= study.samples["corrected"].notna().mean() < 1


@pytest.mark.parametrize(
    ("population", "options", "message"),
    [
        (normal, {"truth": None}, "truth must be"),
        (normal, {"sizes": [5, 5]}, "each once"),
        (normal, {"n_samples": 10**7}, "limit is"),
        (lambda rng, size: rng.normal(size=5), {}, "must return `size` rows"),
        (lambda rng, size: rng.normal(size=(size, 2)), {}, "one number"),
        ([1, 2, 3], {}, "at most 3"),
    ],
)
def test_bad_input_is_named(population, options, message):
    with pytest.raises(InputError, match=message):
        simulation_study(population, "mean", **{"truth": 0, "sizes": 5, **options})
