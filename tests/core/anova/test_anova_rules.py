"""The rules against the source's example, and against linear algebra on random layouts."""

import copy
import itertools
import math
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from doe_widgets import InputError
from doe_widgets.core import anova
from doe_widgets.core.anova import _ems

SHORES = anova.Layout(["recruitment", "shore", "treatment"], {"shore": "recruitment"}, ["shore"])


def random_design(seed):
    """Up to four factors in any order, with any nesting, kinds and pooling."""
    rng = np.random.default_rng(seed)
    names = list("PQRS"[: rng.integers(1, 5)])
    nested = {f: [g for g in names[:at] if rng.random() < 0.3] for at, f in enumerate(names)}
    random = [f for f in names if rng.random() < 0.5]
    order = [names[at] for at in rng.permutation(len(names))]
    terms = anova.Layout(order, nested, random).terms[:-1]
    cut = [t for t in terms if len(t.live) > 1 and rng.random() < 0.15]
    pooled = [t for t in terms if any(t.subscripts >= c.subscripts for c in cut)]
    pooled = [t.name for t in pooled] if all(len(t.live) > 1 for t in pooled) else []
    levels = {f: int(rng.integers(2, 4)) for f in names}
    return anova.Layout(order, nested, random, pooled), levels, int(rng.integers(2, 4))


def projections(layout, sizes):
    """Each term's indicator matrix, and the projection on what it adds to the terms within it."""
    places = np.indices(sizes).reshape(len(sizes), -1)
    indicators, added = {}, {}
    for term in layout.terms:
        kept = sorted(term.subscripts)
        cell = np.ravel_multi_index(places[kept], [sizes[s] for s in kept])
        indicators[term] = z = np.eye(cell.max() + 1)[cell]
        inner = [indicators[t] for t in indicators if t.subscripts < term.subscripts]
        earlier = np.column_stack([np.ones(len(z)), *inner])
        added[term] = z @ np.linalg.pinv(z) - earlier @ np.linalg.pinv(earlier, rcond=1e-10)
    return indicators, added


@pytest.mark.parametrize("seed", range(40))
def test_expected_mean_squares_are_traces_of_projections(seed):
    layout, levels, n = random_design(seed)
    sizes = [*(levels[f] for f in layout.factors), n]
    indicators, added = projections(layout, sizes)
    fixed = [s for s, f in enumerate(layout.factors) if f not in layout.random]
    for restricted in (True, False):
        rules = anova.derive(layout, levels=levels, replicates=n, restricted=restricted)
        ems = rules.ems
        for source in layout.terms:
            constrained = set(source.live) & set(fixed) if restricted or not source.random else ()
            spread = np.ones((1, 1))
            for s in sorted(source.subscripts):
                spread = np.kron(spread, np.eye(sizes[s]) - (s in constrained) / sizes[s])
            covariance = indicators[source] @ spread @ indicators[source].T
            for term in layout.terms:
                expected = np.sum(added[term] * covariance) / np.trace(added[term])
                assert ems.loc[term.name, source.name] == pytest.approx(expected, abs=1e-8)
        assert rules.table["df"].tolist() == [f"{np.trace(p):.0f}" for p in added.values()]


@pytest.mark.parametrize("seed", range(40))
def test_sums_of_squares_are_projections_and_add_up(seed):
    layout, levels, n = random_design(seed)
    effects = dict.fromkeys(layout.names, 1.0)
    data = anova.simulate(layout, levels=levels, replicates=n, effects=effects, mean=5, rng=seed)
    fit, y = anova.fit(data.sample(frac=1, random_state=0), "y", layout), data["y"].to_numpy()
    _, added = projections(layout, [*(levels[f] for f in layout.factors), n])
    np.testing.assert_allclose(fit.table["ss"], [y @ p @ y for p in added.values()], atol=1e-8)
    assert fit.table["ss"].sum() == pytest.approx(len(y) * y.var())
    assert fit.table["df"].sum() == len(y) - 1
    np.testing.assert_allclose(fit.residuals.sort_index(), added[layout.terms[-1]] @ y, atol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_long_and_short_rules_agree_and_every_test_isolates_its_term(seed):
    layout, levels, n = random_design(seed)
    for restricted, pseudo in itertools.product((True, False), ("sums", "subtraction")):
        model = {"restricted": restricted, "pseudo": pseudo}
        rules = anova.derive(layout, levels=levels, replicates=n, **model)
        ems = rules.ems
        for term in layout.terms:
            short = [t.name for t in _ems.contributors(layout, term, restricted)]
            assert short == list(ems.columns[ems.loc[term.name] > 0])
        for name, test in rules.tests.items():
            above, below = (
                sum(times * ems.loc[t.name] for t, times in side)
                for side in (test.numerator, test.denominator)
            )
            assert list(ems.columns[above != below]) == [name]
            assert pseudo != "sums" or min(k for _, k in test.numerator + test.denominator) > 0


@pytest.mark.parametrize("seed", range(8))
def test_letters_become_the_numbers_and_every_right_answer_is_accepted(seed):
    layout, levels, n = random_design(seed)
    symbolic, numeric = anova.derive(layout), anova.derive(layout, levels=levels, replicates=n)
    size = dict(zip("abcd", map(levels.get, layout.factors), strict=False), n=n) | {"0": 0, "1": 1}
    assert symbolic.ems.map(lambda text: math.prod(map(size.get, text))).equals(numeric.ems)
    for at, step in enumerate(symbolic.steps):
        for cell in numeric.questions(at):
            assert numeric.mark(at, cell, step.written[cell].text) == ""
            assert numeric.mark(at, cell, "97") != ""
        for formula in step.written.values():
            ElementTree.fromstring(f"<math>{formula.mathml}</math>")


def test_bertrands_example():
    rules = anova.derive(SHORES)
    assert rules.model.text == "y_ijkl = μ + α_i + B_j(i) + γ_k + (αγ)_ik + (Bγ)_jk(i) + ε_l(ijk)"
    rows = rules.columns(*"ijkl").agg("".join, axis=1).tolist()
    assert rows == ["0bcn", "11cn", "ab0n", "0b0n", "110n", "1111"]
    assert rules.columns("expanded").iloc[4, 0] == "ijk − ij − ik + i"
    assert rules.table["df"].iloc[4] == "a(b−1)(c−1)"
    assert rules.table["ems"].iloc[0] == "σ² + cn σ²_B + bcn Φ(α)"
    assert [re.sub(r"[^\d/]", "", t) for t in rules.table["test"]][:5] == [
        "1/2",
        "2/6",
        "3/5",
        "4/5",
        "5/6",
    ]


def test_every_rule_is_a_step_and_the_sheet_grows_by_what_each_wrote():
    rules = anova.derive(SHORES)
    parts = {"I": 7, "II": 8, "III": 7}
    numbered = [f"{part}.{k}" for part, last in parts.items() for k in range(1, last + 1)]
    assert list(dict.fromkeys(s.rule for s in rules.steps)) == [*numbered, "Short", "F"]
    for at, step in enumerate(rules.steps[1:], 1):
        assert rules.sheet(at) == rules.sheet(at - 1) | dict(step.written)
    cell = ("shore:treatment(recruitment)", "symbol")
    assert [rules.sheet(at)[cell].text for at in (2, 3)] == ["(Bγ)_jk", "(Bγ)_jk(i)"]


def test_pooling_removes_rows_and_feeds_the_residual():
    rules = anova.derive(
        anova.Layout(["v", "block"], random="block", pooled="block:v"), replicates=1
    )
    assert ("v:block", "symbol") in rules.sheet(5)
    assert ("v:block", "symbol") not in rules.sheet(6)
    assert rules.table.loc["Residual", "df"] == "(a−1)(b−1)"
    assert rules.untestable == ()
    unpooled = anova.derive(anova.Layout(["v", "block"], random="block"), replicates=1)
    assert unpooled.untestable == ("block", "v:block")


@pytest.mark.parametrize(
    ("rule", "cell", "answer", "advice"),
    [
        ("II.7", ("shore(recruitment)", "df"), "ab - a", ""),
        ("II.7", ("shore(recruitment)", "df"), "(a-1)(b-1)", "as crossed"),
        ("II.7", ("shore(recruitment)", "df"), "b-1", "Multiply by a"),
        ("II.7", ("treatment", "df"), "print('c')", "Write whole numbers"),
        ("II.7", ("treatment", "df"), "9**9**9**9", "Take one from c"),
        ("II.2", ("Residual", "product"), "(l-1)kji", ""),
        ("III.3", ("shore(recruitment)", "i"), "0", "in parentheses"),
        ("III.4", ("shore:treatment(recruitment)", "k"), "1", "add to zero"),
        ("III.7", ("shore:treatment(recruitment)", "coefficient"), "n", "Column k"),
        ("III.7", ("treatment", "coefficient"), "bn", "lacks i"),
        ("F", ("treatment", "test"), "3/6", "σ²_Bγ is left over above"),
        ("F", ("treatment", "test"), "5/3", "goes above"),
        ("F", ("treatment", "test"), "3/9", "from 1 to 6"),
        ("F", ("treatment", "test"), "MS3 / MS5", ""),
    ],
)
def test_marking_names_the_mistake(rule, cell, answer, advice):
    rules = anova.derive(SHORES)
    said = rules.mark([step.rule for step in rules.steps].index(rule), cell, answer)
    assert advice in said if advice else said == ""


def test_latex_escapes_names():
    latex = anova.derive(anova.Layout([r"\input{x}", "50% & $1_a"])).latex()
    assert r"\textbackslash{}input\{x\}" in latex
    assert r"50\% \& \$1\_a" in latex
    assert {line.count(" & ") for line in latex.splitlines() if line.endswith(r"\\")} == {4}


def test_latex_spells_what_pdflatex_cannot_read():
    latex = anova.derive(anova.Layout(["Δλ", "CO₂"])).latex()
    assert r"$\Delta$$\lambda$:CO$_2$" in latex
    assert latex.isascii()


def test_terms_by_any_of_their_names():
    names = [
        "shore:treatment(recruitment)",
        "treatment:shore",
        ["shore", "recruitment", "treatment"],
    ]
    assert {SHORES.term(name) for name in names} == {SHORES.terms[4]}
    assert anova.Layout(["a:b", "c (mm)"]).term(["c (mm)", "a:b"]).name == "a:b:c (mm)"
    assert pickle.loads(pickle.dumps(SHORES)) == copy.deepcopy(SHORES) == SHORES


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((list("abcdefghi"),), "limit is 8"),
        (([],), "one or more"),
        ((["a", "a"],), "More than one"),
        ((["Residual"],), "Rename"),
        ((["a", "b", "a:b"],), "Rename"),
        ((["a", "b"], {"a": "b", "b": "a"}), "circle"),
        ((["a", "b"], {"a": "c"}), "Unknown factor"),
        ((["a", "b"], ["a"]), "must be a dict"),
        ((["shore"], None, "shores"), "Did you mean 'shore'"),
        ((["a", "b"], None, (), "a"), "Only interactions"),
        ((["a", "b", "c"], None, (), "a:b"), "keeps 'a:b:c'"),
    ],
)
def test_bad_layouts(arguments, message):
    with pytest.raises(InputError, match=message):
        anova.Layout(*arguments)
