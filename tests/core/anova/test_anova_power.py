"""Power against the source's formulas, statsmodels, brute force and simulation."""

import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import FTestAnovaPower

from doe_widgets import DoubtfulResultWarning, InputError, datasets
from doe_widgets.core import anova

SHORES = anova.Layout(["recruitment", "shore", "treatment"], {"shore": "recruitment"}, ["shore"])
EFFECTS = dict(zip(SHORES.names, [1, 0.5, 1, 1, 0.25, 1], strict=True))


def plan(term, shore=2, replicates=3, effects=None, **more):
    levels = {"recruitment": 2, "shore": shore, "treatment": 3}
    effects = EFFECTS | (effects or {})
    return anova.power(SHORES, term, levels=levels, replicates=replicates, effects=effects, **more)


def test_bertrands_five_formulas():
    def fixed(df_num, df_den, half_nc):
        return stats.ncf.sf(stats.f.isf(0.05, df_num, df_den), df_num, df_den, 2 * half_nc)

    def random(df_num, df_den, ratio):
        return stats.f.sf(stats.f.isf(0.05, df_num, df_den) / ratio, df_num, df_den)

    expected = [fixed(1, 2, 18 / 11), random(2, 24, 5.5), fixed(2, 4, 24 / 3.5)]
    expected += [fixed(2, 4, 12 / 3.5), random(4, 24, 1.75)]
    assert [plan(name).power for name in SHORES.names[:-1]] == pytest.approx(expected)
    c = plan("treatment")
    assert (c.lambda_, c.nc, c.phi) == pytest.approx((48 / 7, 96 / 7, (32 / 7) ** 0.5))
    assert c.normal_approximation == pytest.approx(0.5867, abs=5e-5)
    assert plan("shore").lambda_ == pytest.approx(5.5**0.5)


def test_one_way_against_statsmodels():
    effects = {"diet": [20, 22, 24], "Residual": 9}
    ours = anova.power(
        anova.Layout("diet"), "diet", levels={"diet": 3}, replicates=10, effects=effects
    )
    cohen = np.std([20, 22, 24]) / 3
    assert ours.power == pytest.approx(FTestAnovaPower().power(cohen, 30, 0.05, k_groups=3))
    runs = FTestAnovaPower().solve_power(cohen, alpha=0.05, power=0.9, k_groups=3)
    assert ours.solve("replicates", 0.9).replicates == np.ceil(runs / 3)


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize("term", SHORES.names[:-1])
def test_simulation_confirms_size_and_power(term, restricted):
    null = plan(term, effects={term: 0}, restricted=restricted)
    assert null.power == pytest.approx(0.05)
    for exact in (null, plan(term, restricted=restricted)):
        check = exact.simulate(10_000, rng=0)
        assert abs(check.power - exact.power) < 4 * check.se


@pytest.mark.parametrize("pseudo", ["sums", "subtraction"])
@pytest.mark.parametrize("random", ["ABC", "BC"])
def test_simulation_confirms_the_pseudo_f_approximation(random, pseudo):
    layout = anova.Layout(list("ABC"), random=list(random))
    design = {"levels": {"A": 5, "B": 7, "C": 6}, "replicates": 1, "pseudo": pseudo}
    df = np.array([[4], [24], [20], [120]])
    for effect in (0, 0.3):
        effects = dict.fromkeys(layout.names, 0.3) | {"A": effect, "Residual": 1}
        rough = anova.power(layout, "A", effects=effects, **design)
        check = rough.simulate(4000, rng=0)
        # The test's true power, from its four mean squares drawn as χ² variables.
        rng = np.random.default_rng(1)
        ms = np.array([[5.2], [3.1], [3.4], [1.3]]) * rng.chisquare(df, (4, 40_000)) / df
        if "A" in random:
            ms[0] *= 1 + 42 * effect / 5.2
        else:
            ms[0] = 5.2 * rng.noncentral_chisquare(4, 4 * 42 * effect / 5.2, 40_000) / 4
        sides = ([1, 0, 0, 1], [0, 1, 1, 0]) if pseudo == "sums" else ([1, 0, 0, 0], [0, 1, 1, -1])
        above, below = (np.array(side) @ ms for side in sides)
        spreads = (np.square(side) @ (ms**2 / df) for side in sides)
        p = stats.f.sf(above / below, above**2 / next(spreads), below**2 / next(spreads))
        true = np.mean(p < 0.05)
        assert abs(check.power - true) < 4 * check.se
        assert rough.power == pytest.approx(true, abs=0.03 if effect else 0.015)
    assert "approximate" in rough.sentence
    with pytest.warns(DoubtfulResultWarning, match="simulation"):
        anova.power(layout, "A", effects=effects, **design | {"levels": dict.fromkeys("ABC", 2)})


@pytest.mark.parametrize(
    ("term", "size", "effect"),
    [("recruitment", "shore", 1), ("treatment", "replicates", 1), ("recruitment", "shore", 1e-3)],
)
def test_solve_gives_the_fewest(term, size, effect):
    start = plan(term, effects={term: effect})
    found = start.solve(size, 0.85)
    count = found.levels.get(size, found.replicates)
    less, enough = start.over({size: [count - 1, count]})
    assert less < 0.85 <= enough == pytest.approx(found.power)


def test_no_number_of_rocks_replaces_shores():
    limit = stats.ncf.sf(stats.f.isf(0.05, 1, 2), 1, 2, 2 * 1 / 0.5)  # nc = b(a − 1)Φ / σ²_B
    assert plan("recruitment").ceiling("replicates") == pytest.approx(limit)
    with pytest.raises(InputError, match=r"No number of replicates.*21\.8%.*'shore'"):
        plan("recruitment").solve("replicates")
    with pytest.raises(InputError, match="larger effect"):
        plan("recruitment", effects={"recruitment": 0}).solve("shore")


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
@pytest.mark.parametrize("term", ["treatment", "shore(recruitment)"])
def test_the_detectable_effect_in_any_unit(term, unit):
    found = plan(term, effects={k: v * unit for k, v in EFFECTS.items()}).detectable(0.9)
    assert plan(term, effects={term: found.effect / unit}).power == pytest.approx(0.9)


@pytest.mark.parametrize("price", [1, 20, 500])
def test_the_cheapest_plan_against_brute_force(price):
    effects, costs = (
        {"shore(recruitment)": 0.1, "recruitment": 0.2},
        {"shore": price, "Residual": 2},
    )
    best = min(
        price * 2 * b + 2 * 6 * b * n
        for b, n in itertools.product(range(2, 26), range(1, 16))
        if plan("recruitment", b, n, effects).power >= 0.8
    )
    found = plan("recruitment", effects=effects).cheapest(costs)
    assert found.cost(costs) == best
    assert found.power >= 0.8


def test_the_search_says_when_it_is_cramped_or_hopeless():
    with pytest.warns(DoubtfulResultWarning, match="bound of 6"):
        plan("recruitment").cheapest({"shore": 1}, most=6)
    with pytest.raises(InputError, match="No plan"):
        plan("recruitment").cheapest({"shore": 1}, vary="replicates")
    with pytest.raises(InputError, match="limit"):
        plan("recruitment").cheapest({"shore": 1}, most=10**5)


def test_power_rises_to_one_over_any_range_of_effects():
    for shore in (2, 50, 10**6):
        curve = plan("recruitment", shore).curve(np.geomspace(1e-12, 1e12, 400)).to_numpy()
        assert (curve[0], curve[-1]) == pytest.approx((0.05, 1), abs=1e-5)
        assert np.diff(curve).min() > -1e-9


def test_a_pilot_supplies_sizes_and_estimates():
    fit = anova.fit(datasets.load("barnacles"), "density", SHORES)
    assert fit.power("treatment").nc == pytest.approx(2 * (fit.table.loc["treatment", "f"] - 1))
    assert fit.power("treatment", levels={"shore": 4}, effects={"treatment": [0, 1, 2]}).effect == 1


def test_simulated_data_have_the_means_and_phi_asked_for():
    design = {"levels": {"recruitment": 2, "shore": 2, "treatment": 3}, "replicates": 2}
    effects = {"treatment": [1, 2, 6], "recruitment:treatment": 4, "Residual": 1e-12}
    data = anova.simulate(SHORES, **design, effects=effects, mean=3, rng=0)
    assert data.groupby("treatment")["y"].mean().tolist() == pytest.approx([1, 2, 6], abs=1e-4)
    assert anova.fit(data, "y", SHORES).effects["recruitment:treatment"] == pytest.approx(4, 1e-4)
    with pytest.raises(InputError, match="limit"):
        anova.simulate(SHORES, **design | {"replicates": 10**8}, effects=effects)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan("shore", replicates=1), "no error degrees of freedom"),
        (lambda: plan("Residual"), "no test"),
        (lambda: plan("treatment", shore=1), "at least 2"),
        (lambda: plan("treatment", alpha=5), "alpha"),
        (lambda: plan("treatment", effects={"treatment": -1}), "square"),
        (lambda: plan("treatment", effects={"Residual": 0}), "above 0"),
        (lambda: plan("treatment", effects={"treatment": [1, 2]}), "needs 3 means"),
        (lambda: plan("treatment", effects={"shore": 1}), "twice"),
        (lambda: plan("treatment").solve("shore", 80), "target"),
        (lambda: plan("treatment").solve("rocks"), "Unknown size"),
        (lambda: plan("treatment").cheapest({"shore": -1}), "negative"),
        (lambda: plan("treatment").over({"shore": range(2, 10**9)}), "limit"),
        (
            lambda: anova.power(
                SHORES,
                "treatment",
                levels=plan("shore").levels,
                replicates=3,
                effects={"treatment": 1, "Residual": 1},
            ),
            r"depends on 'shore:treatment\(recruitment\)'",
        ),
    ],
)
def test_bad_plans(call, message):
    with pytest.raises(InputError, match=message):
        call()
