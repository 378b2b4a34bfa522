"""Judging designs, and the criteria for nonlinear models, against independent computations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from doe_widgets.core import InputError, optimal
from doe_widgets.core.optimal import GLM, Nonlinear, Space, criteria

LINE = Space({"x": (-1, 1)})
LOPSIDED = {"x": [-1, -1, 1]}
RATE = Nonlinear("V*x/(K + x)", {"V": 1, "K": 1})
DOSES = Space({"x": (0, 10)}, levels=101)
BOUNDS = {"V": (0.1, 3), "K": (0.05, 8)}


def test_gauchis_lopsided_design():
    x = np.linspace(-1, 1, 5)
    variance = optimal.variance_function("x", LOPSIDED, {"x": x}, normed=False)
    assert variance == pytest.approx((3 + 2 * x + 3 * x**2) / 8)
    report = optimal.evaluate("x", LOPSIDED, LINE)
    assert report.table["variance"].tolist() == pytest.approx([3 / 8, 3 / 8])
    assert report.correlations.iloc[0, 1] == pytest.approx(1 / 3)
    expected = {"D": (8 / 9) ** 0.5, "A": 8 / 9, "E": 2 / 3, "G": 2 / 3, "V": 8 / 9}
    assert report.efficiencies.to_dict() == pytest.approx(expected, rel=1e-6)
    counted = optimal.evaluate("x", {"x": [-1, 1, 0], "runs": [2, 1, 0]})
    pd.testing.assert_frame_equal(counted.covariance, report.covariance)


def test_the_fraction_of_design_space_of_a_line():
    curve = optimal.evaluate("x", {"x": [-1, 1]}, LINE).fraction_of_design_space()
    assert curve.to_numpy() == pytest.approx(1 + curve.index.to_numpy() ** 2, abs=1e-3)


def test_power_is_that_of_a_two_sample_t_test():
    power = optimal.evaluate("x", {"x": [-1, 1] * 6}).power({"x": 1.5}, sigma=2)
    assert power["x"] == pytest.approx(sm.stats.TTestIndPower().power(1.5, 6, 0.05))
    assert optimal.evaluate("x", LOPSIDED).power(0).tolist() == pytest.approx([0.05, 0.05])
    assert optimal.evaluate("x", LOPSIDED).power(1e9).tolist() == pytest.approx([1, 1])
    with pytest.raises(InputError, match="No error degrees of freedom"):
        optimal.evaluate("x", {"x": [-1, 1]}).power()


@pytest.mark.parametrize(
    ("known", "limit"), [(True, stats.chi2.ppf(0.9, 2)), (False, 2 * stats.f.ppf(0.9, 2, 1))]
)
def test_the_ellipse_is_gauchis(known, limit):
    ellipse = optimal.evaluate("x", LOPSIDED).ellipsoid(level=0.9, sigma=3, known=known)
    edge = ellipse.outline().to_numpy()
    assert np.einsum("ij,jk,ik->i", edge, [[3, -1], [-1, 3]], edge) == pytest.approx(9 * limit)
    assert ellipse.volume == pytest.approx(np.pi * 9 * limit / 8**0.5)


def test_variance_bias_and_aliases_of_a_skewed_design():
    runs = {"x": (x := np.array([-0.5, -0.5, 1]))}
    second, third = np.mean(x**2), np.mean(x**3)
    alias = optimal.alias_matrix("x", runs, omitted="I(x**2)")
    assert alias["I(x**2)"].tolist() == pytest.approx([second, third / second])
    parts = optimal.variance_and_bias("x", runs, LINE, criterion=criteria.J({"x**2": 2}))
    bias = 3 * 4 * (second**2 + third**2 / (3 * second**2) - 2 * second / 3 + 1 / 5)
    assert (parts["V"], parts["B"]) == pytest.approx((1 + 1 / (3 * second), bias))
    named = optimal.criterion_value("x", runs, LINE, criterion=criteria.J("quadratic", 2))
    assert named == pytest.approx(parts["J"])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
@pytest.mark.parametrize(
    ("family", "link", "theirs"),
    [
        ("binomial", "logit", "Logit"),
        ("binomial", "probit", "Probit"),
        ("binomial", "cloglog", "CLogLog"),
        ("poisson", "natural", "Log"),
        ("poisson", "sqrt", "Sqrt"),
        ("poisson", "identity", "Identity"),
        ("gamma", "inverse", "InversePower"),
        ("gamma", "log", "Log"),
        ("gamma", "identity", "Identity"),
        ("gaussian", "log", "Log"),
    ],
)
def test_a_glms_information_is_statsmodels(family, link, theirs):
    x = np.column_stack([np.ones(3), [0, 1, 3]])
    peer = getattr(sm.families, family.title())(getattr(sm.families.links, theirs)())
    weights = peer.weights(peer.fitted(x @ [0.2, 0.3]))
    model = GLM("x", {"x": 0.3, "Intercept": 0.2}, family=family, link=link)
    found = optimal.information_matrix(model, {"x": x[:, 1]})
    assert found.to_numpy() == pytest.approx((x.T * weights) @ x)


def test_a_function_gives_the_design_of_its_expression():
    function = Nonlinear(lambda p, t: t["V"] * p["x"] / (t["K"] + p["x"]), RATE.parameters)
    ours, exact = (optimal.exact_design(model, DOSES, 4, rng=0) for model in (function, RATE))
    assert ours.table.equals(exact.table)
    assert ours.value == pytest.approx(exact.value, abs=1e-8)


def test_unequal_variances_pull_a_run_in():
    """With variance exp(βx), det M is (x₂ - x₁)²·exp(-β(x₁ + x₂))/4: the gap is 2/β."""
    model = optimal.Model("x", LINE, variance="exp(4*x)")
    assert optimal.approximate_design(model, LINE).table["x"].tolist() == [-1, -0.5]


def test_a_bayesian_design_meets_its_equivalence_theorem():
    rates, chances = np.array([0.2, 1, 5]), np.array([0.25, 0.25, 0.5])
    prior = criteria.BayesianD(pd.DataFrame({"b": rates, "weight": 4 * chances}))
    design = optimal.approximate_design(Nonlinear("exp(-b*x)", {"b": 1}), DOSES, criterion=prior)
    x, w = design.table.to_numpy().T

    def information(x):
        return (x[:, None] * np.exp(-np.outer(x, rates))) ** 2

    assert len(x) > 1
    assert design.value == pytest.approx(np.log(w @ information(x)) @ chances)
    grid = DOSES.candidates()["x"].to_numpy()
    assert (information(grid) / (w @ information(x)) @ chances).max() == pytest.approx(1, 1e-6)


@pytest.mark.parametrize(
    ("prior", "mean"), [((1, 4), 2.5), ([1, 1, 4], 2), (stats.lognorm(0.5), np.exp(0.125))]
)
def test_priors_are_integrated(prior, mean):
    """One run at x = 1 has log det M = -2b."""
    decay, bayes = Nonlinear("exp(-b*x)", {"b": 1}), criteria.BayesianD({"b": prior})
    value = optimal.criterion_value(decay, {"x": [1]}, DOSES, criterion=bayes)
    assert value == pytest.approx(-2 * mean, rel=1e-6)


def test_the_expected_volume_is_that_of_simulated_exact_regions():
    x, sigma, rng = np.array([0.5, 2, 10, 10]), 0.1, np.random.default_rng(0)
    v, k = (rng.uniform(*BOUNDS[name], (400_000, 1)) for name in "VK")
    residual = x / (1 + x) + sigma * rng.normal(size=(len(v), 4)) - v * x / (k + x)
    tangent = np.linalg.qr(np.stack([x / (k + x), -v * x / (k + x) ** 2], axis=-1))[0]
    inside = ((residual[:, None] @ tangent) ** 2).sum(axis=(1, 2)) <= sigma**2 * stats.chi2.ppf(
        0.95, 2
    )
    volume = optimal.criterion_value(RATE, {"x": x}, DOSES, criterion=criteria.X(sigma, BOUNDS))
    assert volume == pytest.approx(2.9 * 7.95 * inside.mean(), rel=4 / inside.sum() ** 0.5)


def test_x_tends_to_the_local_d_design():
    local = optimal.exact_design(RATE, DOSES, 4, rng=0)
    noisy, quiet = (
        optimal.exact_design(RATE, DOSES, 4, criterion=criteria.X(sigma, BOUNDS), rng=0)
        for sigma in (0.1, 1e-5)
    )
    assert noisy.table["x"][0] > local.table["x"][0] + 0.2
    assert quiet.table.equals(local.table)
    ellipse = optimal.evaluate(RATE, local).ellipsoid(sigma=1e-5)
    assert quiet.value / ellipse.volume == pytest.approx(1, rel=1e-3)


def test_efficiency_when_the_guess_is_wrong():
    """For exp(-bx), a run at 1/b₀ has efficiency (r·e^(1 - r))², where r = b/b₀."""
    decay, r = Nonlinear("exp(-b*x)", {"b": 1}), np.array([0.5, 1, 2])
    found = optimal.local_efficiencies(decay, {"x": [1]}, DOSES, parameters={"b": r})
    assert found["efficiency"].to_numpy() == pytest.approx((r * np.exp(1 - r)) ** 2)
