"""Plans, checked against brute force on their own columns of signs."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard

from doe_widgets.core import InputError, factorial
from doe_widgets.core.factorial import _search
from doe_widgets.core.factorial._catalogue import CATALOGUE
from doe_widgets.core.factorial._fraction import Fraction, walsh

EIGHT = "E=BCD, F=ACD, G=ABC, H=ABD"


def constant_words(table):
    """Every product of columns that is the same in all runs, with its sign."""
    names, signs = list(table), table.to_numpy()
    return [
        "-" * int(product[0] < 0) + "".join(names[at] for at in word)
        for size in range(1, len(names) + 1)
        for word in itertools.combinations(range(len(names)), size)
        if np.ptp(product := signs[:, word].prod(axis=1)) == 0
    ]


@pytest.mark.parametrize("size", [1, 2, 16, 32, 64, 2048])
def test_yates_algorithm_is_the_hadamard_transform(size):
    values = np.random.default_rng(0).integers(-9, 9, (3, size))
    np.testing.assert_array_equal(walsh(values), values @ hadamard(size))


def test_the_full_plan_is_in_yates_order():
    plan = factorial.full(4)
    assert " ".join(plan.labels) == "(1) a b ab c ac bc abc d ad bd abd cd acd bcd abcd"
    signs = plan.sign_table()
    assert " ".join(signs) == "A B C D AB AC AD BC BD CD ABC ABD ACD BCD ABCD"
    np.testing.assert_array_equal(signs.T @ signs, 16 * np.eye(15))
    assert (plan.resolution, plan.defining_relation, plan.alias_chains(4)) == (math.inf, (), [])


@pytest.mark.parametrize(
    "generators", ["C=-AB", "E=ABCD", EIGHT, "D=-AB; E=AC\nF=−BC", "A=BCD, E=-AB", ["E = A*B*C"]]
)
def test_the_algebra_matches_the_columns(generators):
    plan = factorial.fractional(generators=generators)
    words = constant_words(plan.table)
    assert list(plan.defining_relation) == words
    lengths = [len(word.lstrip("-")) for word in words]
    assert plan.resolution == min(lengths)
    assert plan.word_length_pattern == tuple(map(lengths.count, range(3, len(plan.factors) + 1)))
    for chain in plan.alias_chains(3):
        terms = chain.split(" = ")
        columns = plan.sign_table([term.lstrip("-") for term in terms])
        signed = columns * [-1 if term[0] == "-" else 1 for term in terms]
        assert (signed.nunique(axis=1) == 1).all()
    for term, aliases in plan.alias_map()["aliases"].items():
        assert aliases == " = ".join(plan.aliases(term))
    pd.testing.assert_frame_equal(
        factorial.fractional(generators=plan.generators).table, plan.table
    )


def test_eight_factors_in_sixteen_runs_have_the_chains_of_the_slides():
    plan = factorial.fractional(generators=EIGHT)
    assert plan.aliases("AB") == ["CG", "DH", "EF"]
    assert plan.aliases("BC") == ["AG", "DE", "FH"]
    assert "BCD" in plan.aliases("E", order=3)
    assert len(plan.alias_chains()) == 7
    assert plan.proved_minimal


@pytest.mark.parametrize(("runs", "most"), [(8, 7), (16, 15), (32, 8)])
def test_no_choice_of_generators_has_less_aberration(runs, most):
    base = runs.bit_length() - 1
    units = [1 << bit for bit in range(base)]
    products = [column for column in range(1, runs) if column not in units]
    for count in range(base + 1, most + 1):
        choices = itertools.combinations(products, count - base)
        least = min(Fraction.of_columns([*units, *added]).pattern for added in choices)
        plan = factorial.fractional(count, runs)
        assert (plan.word_length_pattern, plan.proved_minimal, plan.notes) == (least, True, ())


@pytest.mark.parametrize(("base", "most"), [(4, 15), (5, 31), (6, 32)])
def test_the_search_proves_the_catalogue_again(base, most):
    for count, found in _search.search(base, most, 10_000).items():
        plan = factorial.fractional(count, 2**base)
        assert found.proved
        assert plan.proved_minimal
        assert plan.word_length_pattern == found.fraction.pattern


def test_classes_are_merged_only_if_equivalent():
    products = [column for column in range(1, 16) if column.bit_count() > 1]
    plans = np.array([[1, 2, 4, 8, *added] for added in itertools.combinations(products, 3)])
    kept = plans[_search.one_of_each_class(plans, 16)].tolist()
    patterns = {Fraction.of_columns(plan).pattern for plan in plans.tolist()}
    assert sorted(Fraction.of_columns(plan).pattern for plan in kept) == sorted(patterns)


@pytest.mark.parametrize(
    ("runs", "count", "pattern", "proved"),
    [  # Chen, Sun and Wu (1993), as in the catalogue of the R package FrF2
        (32, 9, (0, 6, 8, 0, 0, 1), True),
        (32, 20, (32, 188, 480, 1128, 2464, 4006), True),
        (64, 13, (0, 14, 28, 24, 24, 17), True),
        (64, 24, (0, 365, 0, 4138, 0, 23058), True),
        (64, 39, (112, 1577, 8402, 51840, 237856, 964948), False),
        (64, 53, (376, 4820, 44801, 356824, 2408424, 13859586), False),
        (64, 63, (651, 9765, 109368, 1057224, 8649279, 60544953), True),
    ],
)
def test_published_patterns(runs, count, pattern, proved):
    plan = factorial.fractional(count, runs)
    assert plan.word_length_pattern[:6] == pattern
    assert plan.proved_minimal == proved
    assert ("not proved minimal" in plan._repr_html_()) != proved


def test_every_size_gives_orthogonal_columns():
    sizes = [*CATALOGUE, *((64, k) for k in range(33, 64)), (128, 65), (128, 127), (256, 44)]
    for runs, count in sizes:
        signs = np.column_stack([np.ones(runs), factorial.fractional(count, runs).table])
        np.testing.assert_array_equal(signs.T @ signs, runs * np.eye(count + 1))


@pytest.mark.parametrize(
    ("count", "resolution", "runs"),
    [(7, 3, 8), (11, 4, 32), (11, 5, 128), (8, 3, 16), (8, 5, 64), (18, 5, 512), (4, 5, 16)],
)
def test_the_smallest_plan_for_a_resolution(count, resolution, runs):
    plan = factorial.fractional(count, resolution=resolution)
    assert (plan.runs, plan.notes) == (runs, ())
    assert plan.resolution >= resolution


def test_doubts_about_a_plan_are_stated():
    assert "not proved that none is smaller" in factorial.fractional(24, resolution=5).notes[0]
    poor = factorial.fractional(generators="E=AB")
    assert not poor.proved_minimal
    assert "less aberration" in poor.notes[0]


@pytest.mark.parametrize(("count", "blocks"), [(3, 2), (4, 4), (5, 4), (5, 8), (4, 8)])
def test_blocks_confound_the_least_that_they_can(count, blocks):
    plan = factorial.full(count, blocks=blocks)
    signs = plan.sign_table().reset_index(drop=True)
    within = signs.groupby(plan.table["block"]).mean().abs()
    assert set(within.to_numpy().ravel()) == {0, 1}
    assert tuple(within.columns[within.all()]) == plan.confounded
    costs = []
    for chosen in itertools.combinations(range(1, 2**count), blocks.bit_length() - 1):
        group = {0}
        for word in chosen:
            group |= {word ^ other for other in group}
        if len(group) == blocks:
            costs.append(np.bincount([w.bit_count() for w in group], minlength=6)[1:].tolist())
    assert np.bincount(list(map(len, plan.confounded)), minlength=6)[1:].tolist() == min(costs)


def test_replicates_make_blocks_before_anything_is_confounded():
    assert factorial.full(3, replicates=3, blocks=3).confounded == ()
    assert factorial.full(3, replicates=4, blocks=2).table["block"].tolist() == [1] * 16 + [2] * 16
    plan = factorial.full(["N", "P", "K"], replicates=3, blocks=6, centre_points=1)
    assert plan.confounded == ("NPK",)
    assert plan.table["block"].value_counts().tolist() == [5] * 6
    assert factorial.full(4, blocks=["ABC", "ACD"]).confounded == ("BD", "ABC", "ACD")


def test_fold_over():
    plan = factorial.fractional(7, 8)
    both = plan.fold_over()
    assert (both.runs, both.resolution, both.blocks) == (16, 4, 2)
    assert list(both.defining_relation) == constant_words(both.table.drop(columns="block"))
    pd.testing.assert_frame_equal(both.table.iloc[:8, :7], plan.table)
    one = plan.fold_over(["D"], new_blocks=False)
    assert all(one.aliases(term) == [] for term in ["D", "AD", "BD", "DG"])
    assert "block" not in one.table
    assert "separates no aliases" in factorial.fractional(4, 8).fold_over().notes[0]


def test_natural_units_and_back():
    ranges = {"dose (µg)": (0.1, 0.2), "self": (150, 201), "<b>": (1e-6, 1e5)}
    plan = factorial.fractional(ranges, generators="<b> = dose (µg):self", centre_points=1)
    assert plan.natural["dose (µg)"].tolist() == [0.1, 0.2, 0.1, 0.2, 0.15]
    assert plan.natural["self"].tolist() == [150, 150, 201, 201, 175.5]
    assert plan.natural["<b>"].tolist()[:2] == [1e5, 1e-6]
    pd.testing.assert_frame_equal(plan.to_coded(plan.natural), plan.table.astype(float))
    assert plan.to_natural({name: [0.5] for name in ranges})["self"].item() == 188.25
    assert "<b>:" not in plan._repr_html_()
    assert "&lt;b&gt;" in plan._repr_html_()


def test_a_seed_fixes_the_order_and_blocks_stay_whole():
    plan = factorial.full(4, blocks=2, centre_points=1)
    order = plan.randomised(rng=3)
    pd.testing.assert_frame_equal(order, plan.randomised(rng=3))
    pd.testing.assert_frame_equal(order.sort_index(), plan.natural)
    assert order["block"].is_monotonic_increasing
    assert not order.index.equals(plan.randomised(rng=4).index)


def test_editing_a_table_leaves_the_plan_alone():
    plan = factorial.full(2)
    table = plan.table
    table.iloc[0, 0] = 7
    assert plan.table.iloc[0, 0] == -1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factors": 7, "runs": 12}, "power of 2, such as 8 or 16"),
        ({"factors": 8, "runs": 8}, "at least 16 runs"),
        ({"factors": 3, "runs": 32}, "8 runs with 4 replicates"),
        ({"factors": 5}, "runs, generators or a resolution"),
        ({"runs": 8}, "Give the factors"),
        ({"factors": 7, "runs": 16, "resolution": 5}, "resolution IV, not V"),
        ({"generators": "E=ABC, F=-ABC"}, "'F' a copy of 'E'"),
        ({"generators": "D=AB, E=ABD"}, "'E' constant"),
        ({"generators": "D=AE, E=AB"}, "not defined before"),
        ({"generators": "E=AAB"}, "repeats a factor"),
        ({"generators": "E ABC"}, "Write each generator"),
        ({"generators": "E=ABC", "runs": 8}, "make 16 runs"),
        ({"factors": 4, "generators": "E=ABC"}, "the factors are"),
        ({"factors": ["C", "temp", "bar"], "generators": "bar=AC"}, "name or its place"),
        ({"factors": ["a", "a"], "runs": 4}, "More than one"),
        ({"factors": ["block", "a"], "runs": 4}, "Rename"),
        ({"factors": {"t": (2, 1)}, "runs": 2}, "Swap"),
        ({"factors": {"t": (1, 2, 3)}, "runs": 2}, "two different levels"),
        ({"factors": {"t": (1, math.nan)}, "runs": 2}, "finite"),
        ({"factors": {"c": ("Pt", "Pd")}, "runs": 2, "centre_points": 2}, "no centre"),
        ({"factors": 4, "runs": 16, "blocks": 3}, "power of 2"),
        ({"factors": 7, "runs": 8, "blocks": 2}, "confounding a main effect"),
        ({"factors": 4, "runs": 8, "blocks": ["ABCD"]}, "no new blocks"),
        ({"factors": 10**9, "runs": 8}, "limit is 127"),
        ({"factors": 60, "generators": ()}, "limit is 1,000,000"),
        ({"factors": 3, "runs": 8, "replicates": 10**12}, "limit is 1,000,000"),
        ({"factors": 30, "runs": 2**15}, "limit is 4,096"),
        ({"factors": 100, "resolution": 7}, "limit of 4,096"),
    ],
)
def test_bad_plans_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        factorial.fractional(**arguments)


def test_a_huge_defining_relation_is_refused():
    with pytest.raises(InputError, match="word_length_pattern"):
        assert factorial.fractional(31, 32).defining_relation
