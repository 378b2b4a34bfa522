import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from resample import jackknife as peer
from scipy import stats

from doe_widgets import datasets
from doe_widgets.core import DoubtfulResultWarning, InputError, regression
from doe_widgets.core.resampling import jackknife

FIVE = [-1, 0, 0.5, 1, 4]
PAIRS = np.random.default_rng(0).lognormal(size=(12, 2))
BY_HAND = {
    "mean": lambda d: d.mean(axis=0),
    "variance": lambda d: d.var(axis=0, ddof=1),
    "plug-in variance": lambda d: d.var(axis=0),
    "sd": lambda d: d.std(axis=0, ddof=1),
    "cv": lambda d: d.std(axis=0, ddof=1) / d.mean(axis=0),
    "median": lambda d: np.median(d, axis=0),
    "minimum": lambda d: d.min(axis=0),
    "maximum": lambda d: d.max(axis=0),
    "covariance": lambda d: np.cov(d.T)[0, 1],
    "correlation": lambda d: np.corrcoef(d.T)[0, 1],
    "ratio": lambda d: d[:, 0].sum() / d[:, 1].sum(),
    "slope": lambda d: np.polyfit(*d.T, 1)[0],
    "mean((x - mean(x))^3)/var(x)^1.5": lambda d: (
        stats.moment(d[:, 0], 3) / d[:, 0].var(ddof=1) ** 1.5
    ),
    "max(mean(max(x, y)), 0) + n*log(sum(x > 1))": lambda d: (
        d.max(axis=1).mean() + len(d) * np.log((d[:, 0] > 1).sum())
    ),
}
SCHEMES = [{}, {"groups": 4}, {"groups": list("abcabcabaaab")}, {"delete": 3}, {"order": 2}]
ties_allowed = pytest.mark.filterwarnings("ignore:The .* pseudo-values")


@ties_allowed
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
@pytest.mark.parametrize("name", BY_HAND)
def test_a_named_or_typed_statistic_equals_its_function(name, scheme):
    fast, slow = jackknife(PAIRS, name, **scheme), jackknife(PAIRS, BY_HAND[name], **scheme)
    assert_allclose(fast.leave_one_out, slow.leave_one_out, rtol=1e-11)
    assert_allclose(fast.table, slow.table, rtol=1e-9, atol=1e-11)


def test_bias_and_variance_agree_with_resample():
    jack, function = jackknife(PAIRS, "correlation"), BY_HAND["correlation"]
    assert_allclose(jack.leave_one_out, peer.jackknife(function, PAIRS))
    assert jack.bias == pytest.approx(peer.bias(function, PAIRS))
    assert jack.variance == pytest.approx(peer.variance(function, PAIRS))
    assert jack.corrected == pytest.approx(jack.pseudo_values.mean())


def test_the_monographs_forests():
    jack = jackknife(datasets.load("forests").set_index("code"), "100*sum(wooded_ha)/sum(area_ha)")
    assert_allclose([jack.estimate, jack.corrected, jack.variance], [25.206, 25.129, 12.779], 3e-5)
    assert jack.pseudo_values["44"] == pytest.approx(3.683, abs=5e-4)
    assert jack.conservative_variance == pytest.approx(jack.variance + jack.bias**2 / 9)
    assert jackknife(datasets.load("forests"), "ratio").estimate == pytest.approx(0.25206, abs=1e-5)


def test_for_means_it_is_students_interval_and_the_usual_covariance():
    jack = jackknife(PAIRS, "mean")
    assert_allclose(jack.pseudo_values, PAIRS)
    assert_allclose(jack.covariance, np.cov(PAIRS.T) / 12)
    assert_allclose(jack.correlations, np.corrcoef(PAIRS.T))
    assert_allclose(
        jack["y"].interval(0.9), stats.ttest_1samp(PAIRS[:, 1], 0).confidence_interval(0.9)
    )
    assert jackknife(PAIRS, "mean", delete=5).se.tolist() == pytest.approx(jack.se.tolist())


@ties_allowed
@pytest.mark.parametrize(
    ("power", "scheme"),
    [(2, {}), (2, {"groups": 2}), (2, {"groups": list("aabbbc")}), (2, {"delete": 2}),
     (3, {"order": 2}), (3, {"order": 2, "groups": 3})],
)  # fmt: skip
def test_a_bias_in_powers_of_one_over_n_is_removed_exactly(power, scheme):
    """The mean of six coin tosses, to the power k, has a bias of degree k - 1 in 1/n."""
    expected = sum(
        0.3 ** sum(x) * 0.7 ** (6 - sum(x)) * jackknife(x, f"mean(x)^{power}", **scheme).corrected
        for x in itertools.product([0, 1], repeat=6)
    )
    assert expected == pytest.approx(0.3**power)


@ties_allowed
def test_unequal_groups_give_an_unbiased_variance_of_the_mean():
    samples = itertools.product([-1, 1], repeat=6)
    variances = [jackknife(x, "mean", groups=list("abbccc")).variance for x in samples]
    assert np.mean(variances) == pytest.approx(1 / 6)


@pytest.mark.parametrize("name", ["mean", "variance", "correlation", "slope"])
def test_a_large_offset_costs_no_digits(name):
    data = np.round(np.random.default_rng(1).normal(size=(5000, 2)) * 1024) / 1024
    near, far = jackknife(data, name), jackknife(data + 2.0**40, name)  # the sum is exact
    assert_allclose(far.se, near.se, rtol=1e-9)
    assert_allclose(far.bias, near.bias, atol=1e-10)


@ties_allowed
def test_one_huge_value_does_not_spoil_the_estimate_without_it():
    values = [1.25, 2, 4, 7.5, 1e17]
    rest = [Fraction(x) for x in values[:-1]]
    exact = sum((x - sum(rest) / 4) ** 2 for x in rest) / 3
    assert jackknife(values, "variance").leave_one_out.iloc[-1] == pytest.approx(float(exact))
    assert jackknife(values, "mean").leave_one_out.iloc[-1] == pytest.approx(3.6875)


@pytest.mark.parametrize(
    ("name", "n", "count"), [("median", 11, 3), ("median", 10, 2), ("maximum", 9, 2)]
)
def test_few_distinct_pseudo_values_raise_a_warning_and_cut_the_df(name, n, count):
    with pytest.warns(DoubtfulResultWarning, match=f"only {count} distinct"):
        jack = jackknife(PAIRS[:n, 0], name)
    assert (jack.distinct, jack.mosteller_tukey_df, jack.df) == (count, count - 1, n - 1)
    margin = jack.interval(method="mosteller-tukey")[1] - jack.corrected
    assert margin == pytest.approx(stats.t.ppf(0.975, count - 1) * jack.se)


def test_equal_pseudo_values_leave_no_df():
    with pytest.warns(DoubtfulResultWarning, match="all equal"):
        jack = jackknife([1, 2, 3, 3, 3, 4, 5], "median")
    assert not jack.suspects.any()
    with pytest.raises(InputError, match="no degrees of freedom"):
        jack.interval(method="mosteller-tukey")


def test_the_butter_curve_has_the_monographs_errors_and_suspects():
    curve = "A/(1 + 4*exp(B*(C - t)))^0.25 + (100 - A)/(1 + exp(D*(E - t)))"
    butter = datasets.load("butter").assign(t=lambda d: d["temperature"]).set_index("temperature")
    start = {"A": 70, "B": 0.5, "C": 13, "D": 0.4, "E": 29}
    jack = jackknife(regression.nls(f"liquid ~ {curve}", butter, start))
    assert_allclose(jack.se, [0.57, 0.0067, 0.16, 0.0198, 0.16], rtol=0.04)
    flagged = {name: list(flags.index[flags]) for name, flags in jack.suspects.items()}
    assert (flagged["A"], flagged["B"], flagged["E"]) == ([], [15, 17], [27])


def test_a_linear_fit_gives_statsmodels_deletion_estimates():
    data = pd.DataFrame(PAIRS, columns=["x", "y"]).assign(w=np.arange(1.0, 13), g=list("abc") * 4)
    fit = regression.ols("y ~ x", data, weights="w")
    refits = np.array(
        [smf.wls("y ~ x", d := data.drop(i), weights=d["w"]).fit().params for i in data.index]
    )
    assert_allclose(jackknife(fit).leave_one_out, refits)
    assert_allclose(jackknife(fit, "-Intercept/x").leave_one_out, -refits[:, 0] / refits[:, 1])
    assert_allclose(jackknife(fit, lambda b: b["x"] ** 2).leave_one_out, refits[:, 1] ** 2)
    looped = jackknife(data, lambda d: regression.ols("y ~ x", d, weights="w"), groups="g")
    assert_allclose(jackknife(fit, groups="g").table, looped.table)


def test_awkward_names_and_labels_work():
    data = pd.DataFrame({"yield": PAIRS[:, 0], "a `b`, <é>)": PAIRS[:, 1], "C": list("ab") * 6})
    assert jackknife(data, "slope").se == pytest.approx(jackknife(PAIRS, "slope").se)
    jack = jackknife(data, {"share": "sum(yield*(C == 'a'))/sum(yield)", "m": "mean(yield)"})
    assert jack.estimate["share"] == pytest.approx(PAIRS[::2, 0].sum() / PAIRS[:, 0].sum())
    assert "<é>" not in jackknife(data, "mean")._repr_html_()


def test_a_function_may_reorder_its_values_or_spoil_its_rows():
    def shuffled(rows):
        means = rows.mean()
        rows.iloc[:] = 0.0
        return means if len(rows) == 12 else means[::-1]

    assert_allclose(jackknife(pd.DataFrame(PAIRS), shuffled).pseudo_values, PAIRS)


def test_a_function_that_may_skip_missing_values_is_warned_of():
    with pytest.warns(DoubtfulResultWarning, match="no value in row 2"):
        jackknife(pd.Series([1, 2, np.nan, 4, 8, 9]), lambda s: s.mean())


@pytest.mark.parametrize(
    ("data", "statistic", "options", "message"),
    [
        ([1.0], "mean", {}, "at least 2 rows"),
        ([1, np.nan, 3], "mean", {}, "'x' has no value in row 1"),
        (np.ma.masked_equal([1, 2, 3], 2), "mean", {}, "no value in row 1"),
        ([1, np.inf, 3], "mean", {}, "infinite in row 1"),
        ([1, np.nan, 3], np.mean, {}, "no value in row 1"),
        ({"a": [1, 2, 3], "b": ["1", "two", "3"]}, "mean", {}, "'two' in row 1"),
        ({"a": [1, 2, 3], "b": [0.1] * 3}, "correlation", {}, "'b' is constant"),
        ({"a": [1, 2, 3, 5], "b": [0.1, 0.1, 0.7, 0.1]}, "correlation", {}, "1 of 4 failed.*row 2"),
        (FIVE, "correlation", {}, "two columns"),
        (FIVE, "meen", {}, "Did you mean 'mean'"),
        (FIVE, None, {}, "statistic must be"),
        (FIVE, "mean(log(x))", {}, "undefined in rows 0, 1"),
        (FIVE, "x + mean(x)", {}, "outside any summary"),
        (FIVE, "mean(z)", {}, "Unknown column 'z'"),
        (FIVE, "mean(x) +* 2", {}, r"character 10 of 'mean\(x\) \+\* 2'"),
        (FIVE, "corr(x)", {}, r"Write corr\(x, y\)"),
        (FIVE, "mean(x", {}, "never closed"),
        (FIVE, "mean(__import__('os'))", {}, "Unknown function"),
        (FIVE, "mean(" * 60 + "x" + ")" * 60, {}, "limit is 50"),
        (FIVE, lambda x: "text", {}, "real numbers"),
        (FIVE, "mean", {"groups": [1] * 5}, "only one group"),
        (FIVE, "mean", {"groups": [1, 1, None, 2, 2]}, "no value in row 2"),
        (FIVE, "mean", {"groups": 2, "order": 2}, "groups of one size"),
        (FIVE, "mean", {"groups": 2, "delete": 2}, "not both"),
        (FIVE, "mean", {"n_jobs": 0}, "n_jobs"),
        (np.arange(100), "mean", {"delete": 50}, "limit is 1,000,000"),
        (np.arange(2000), "mean", {"order": 2}, "limit is 1,000,000"),
    ],
)
def test_bad_input_is_named(data, statistic, options, message):
    with pytest.raises(InputError, match=message):
        jackknife(data, statistic, **options)


def test_all_deletions_are_labelled_by_their_rows():
    jack = jackknife(pd.Series(FIVE, list("abcde")), "mean", delete=2)
    assert len(jack.leave_one_out) == math.comb(5, 2)
    assert jack.leave_one_out["a", "e"] == pytest.approx(0.5)
