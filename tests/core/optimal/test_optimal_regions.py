"""Spaces, averages over them, and the inputs that trip up other tools."""

import numpy as np
import pandas as pd
import pytest

from doe_widgets.core import InputError, optimal
from doe_widgets.core.optimal import GLM, Model, Nonlinear, Space, criteria
from doe_widgets.core.optimal._region import quadrature

LINE = Space({"x": (-1, 1)}, levels=21)
BOX = {"a": (-1, 1), "b": (-1, 1)}
ELL = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]
HOLE = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
SHARES = dict.fromkeys("abc", (0, 1))


def test_a_line_is_replicated_at_its_ends():
    assert optimal.exact_design("linear", LINE, 10, rng=0).support["runs"].tolist() == [5, 5]


def test_approximate_a_on_grids():
    corners = optimal.approximate_design("linear", Space(BOX, levels=2), criterion="A")
    assert corners.table["weight"].tolist() == pytest.approx([0.25] * 4)
    cube = Space(dict.fromkeys("abc", (-1, 1)), levels=11)
    assert round(optimal.approximate_design("quadratic", cube, criterion="A").value, 4) == 29.9255


@pytest.mark.parametrize("model", ["quadratic", "a*b + I(a**2) + I(b**2)"])
@pytest.mark.parametrize("criterion", "DV")
def test_natural_units_give_the_same_design_as_coded_ones(model, criterion):
    spaces = Space({"a": (1e-6, 1e-5), "b": (1e4, 1e5)}), Space(BOX)
    natural, coded = (optimal.exact_design(model, s, 8, criterion=criterion, rng=0) for s in spaces)
    recoded = (natural.table - [5.5e-6, 5.5e4]) / [4.5e-6, 4.5e4]
    assert recoded.to_numpy() == pytest.approx(coded.table.to_numpy(), abs=1e-9)


def test_more_starts_never_do_worse():
    space = Space(BOX, levels=5)
    values = [
        optimal.exact_design("quadratic", space, 6, criterion="I", starts=starts, rng=3).value
        for starts in (1, 5, 50, 1000)
    ]
    assert np.isfinite(values).all()
    assert (np.diff(values) < 1e-8).all()


def test_the_square_of_a_two_level_factor():
    space = Space({"a": (0, 1), "b": [10, 20]})
    assert "b² is left out" in optimal.exact_design("quadratic", space, 6, rng=0).notes[0]
    with pytest.raises(InputError, match=r"I\(b\*\*2\)"):
        optimal.exact_design("a + b + I(b**2)", space, 6)


def test_only_categorical_factors():
    space = Space({"a": ["p", "q"], "b": ["r", "s", "t"], "C": ["u", "v"]})
    for criterion in "DV":
        design = optimal.exact_design("linear", space, 5, criterion=criterion, rng=0)
        assert np.linalg.matrix_rank(design.model.matrix(design.table)) == 5


@pytest.mark.parametrize("criterion", ["D", "V", criteria.J("I(`T (°C)`**3)", 1e-4)])
def test_mixed_factors_with_awkward_names(criterion):
    factors = {"T (°C)": (150, 200), "yield": (1, 5), "<b>": ["Pt", "Pd"]}
    space = Space(factors, ["`T (°C)` + 10*yield <= 230"], levels=5)
    options = {"criterion": criterion, "starts": 3, "blocks": 2, "rng": 0}
    rough = optimal.exact_design("quadratic", space, 14, **options)
    design = optimal.exact_design("quadratic", space, 14, polish=True, **options)
    assert list(design.table) == [*factors, "block"]
    assert space.contains(design.table).all()
    assert optimal.efficiency("quadratic", design, criterion=criterion, reference=rough) >= 1


@pytest.mark.parametrize("polish", [False, True])
def test_runs_keep_out_of_a_notch_and_a_forbidden_zone(polish):
    notched, holed = Space(BOX, polygon=ELL), Space(BOX, forbidden=[HOLE])
    a, b = optimal.exact_design("quadratic", notched, 9, polish=polish, rng=0).table.to_numpy().T
    assert (np.minimum(a, b) <= 1e-8).all()
    a, b = optimal.exact_design("quadratic", holed, 9, polish=polish, rng=0).table.to_numpy().T
    assert (np.maximum(abs(a), abs(b)) >= 0.5 - 1e-8).all()


def test_a_bounded_mixture_with_a_process_factor():
    factors = {"a": (10, 60), "b": (15, 47), "c": (0, 33), "oven": ["gas", "fan"], "t": (1, 2)}
    space = Space(factors, mixture=["a", "b", "c"], total=100)
    corners = {(60, 15, 25), (60, 40, 0), (53, 47, 0), (20, 47, 33), (52, 15, 33)}
    assert corners <= set(map(tuple, space.candidates()[list("abc")].to_numpy()))
    design = optimal.exact_design("quadratic", space, 16, polish=True, starts=3, rng=0)
    assert len(design.model.terms) == 3 + 3 + 6 + 1 + 1
    assert space.contains(design.table).all()
    assert design.table[list("abc")].sum(axis=1).tolist() == pytest.approx([100] * 16)


@pytest.mark.parametrize(
    ("space", "mean", "tolerance"),
    [
        (Space(BOX), 1 / 9, 1e-12),
        (Space(BOX, polygon=[(0, 0), (1, 0), (0, 1)]), 2 * 4 / 720, 1e-12),
        (Space(BOX, forbidden=[HOLE]), (4 / 9 - 1 / 144) / 3, 1e-12),
        (Space(BOX, polygon=ELL, forbidden=[HOLE]), (4 / 9 - 1 / 144) / 3, 1e-12),
        (Space(SHARES, mixture=list("abc")), 2 * 4 / 720, 1e-12),
        (Space(dict.fromkeys("abcd", (0, 1)), mixture=list("abcd")), 6 * 4 / 5040, 1e-12),
        (Space(SHARES, ["c >= 0"], mixture=list("abc")), 2 * 4 / 720, 1e-3),
        (Space(BOX, ["a**2 + b**2 <= 1"]), 1 / 24, 2e-3),
    ],
)
def test_the_mean_of_a2_b2_over_a_region(space, mean, tolerance):
    points, weights = quadrature(space)
    assert weights @ (points["a"] * points["b"]) ** 2 == pytest.approx(mean, rel=tolerance)


def design(model="linear", space=LINE, runs=4, **options):
    return lambda: optimal.exact_design(model, space, runs, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (design("quadratic", runs=2), "at least 3 runs"),
        (design(blocks=4), "at least 5 runs"),
        (design(blocks=[1, 2]), "hold 3 runs"),
        (design(space=Space(BOX, ["a > 0.5", "b < 2", "a < 0"])), "'a > 0.5', 'a < 0' together"),
        (design(space=pd.DataFrame({"a": [1, 2, 3], "b": [2, 4, 6]})), "estimate 'b'"),
        (design(space=pd.DataFrame({"a": [1, np.nan, 3]})), "'a' has no value in row 1"),
        (design(space=pd.DataFrame({"a": [1, 2, 3]}), polish=True), "needs a Space"),
        (design(polish=True, replicates=False), "replicates=True"),
        (design(done={"y": [1]}), "Unknown column 'x'"),
        (design(criterion="J"), r"criteria\.J\("),
        (design(criterion="Z"), "Unknown criterion"),
        (design(criterion=criteria.Ds(["y"])), "Unknown term 'y'"),
        (design(criterion=criteria.DA([[0, 1], [0, 2]])), "follows from the others"),
        (design(criterion=criteria.C([1])), "list of 2 numbers"),
        (design(criterion=criteria.J({"y**2": 1})), "Unknown column 'y'"),
        (design(criterion=criteria.BayesianD({"x": (0, 1)})), "Nonlinear or a GLM"),
        (design(Model("x", LINE, variance="x")), "no positive variance at x = -1"),
        (design(Nonlinear("a*log(x)", {"a": 1})), "undefined at x = -1"),
        (design(Nonlinear("a*b*x", {"a": 1, "b": 1})), "estimate 'b'"),
        (design(Nonlinear("a*x + k", {"a": 1})), "Unknown name.*'k'"),
        (design(GLM("x", {"x": 1})), "a guess for each of 'Intercept', 'x'"),
        (lambda: Nonlinear("__import__('os')", {"a": 1}), "Unknown function"),
        (
            lambda: optimal.approximate_design("x", LINE, criterion=criteria.J("quadratic")),
            "give runs",
        ),
        (lambda: Space(dict.fromkeys("ab", (0, 0.4)), mixture=["a", "b"]), "no room"),
        (lambda: Space(BOX, polygon=[(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
        (lambda: Space(BOX, levels=10**9).candidates(), "The limit is"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
