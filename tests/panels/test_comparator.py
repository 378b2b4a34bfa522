import numpy as np
import pytest

import doe_widgets as dw
from doe_widgets.core import optimal
from tests.panels import user


def counts(runs):
    return runs["x"].value_counts().sort_index().to_dict()


def test_it_opens_on_the_classical_designs_for_a_parabola():
    panel = dw.CriterionComparator()
    assert sorted(counts(panel.designs["D"]).values()) == [5, 5, 5]
    assert counts(panel.designs["A"]) == counts(panel.designs["V"]) == {-1: 4, 0: 7, 1: 4}
    assert counts(panel.designs["E"]) == {-1: 3, 0: 9, 1: 3}
    assert np.diag(panel.result) == pytest.approx(1)
    assert panel.result.to_numpy().max() == 1
    # With weights w, 1 - 2w, w, the trace of M⁻¹ is 1/(w(1 - 2w)): 225/28 for A, 25/3 for E.
    assert panel.result.loc["E", "A"] == pytest.approx(225 / 28 / (25 / 3))


def test_curvature_moves_j_from_all_variance_to_all_bias():
    panel, reached = dw.CriterionComparator(preset="line"), []
    for curvature in (0, 1.75, 4.5, 20):
        user.choose(panel, "Curvature √N·β/σ, for J", curvature)
        reached.append((panel.designs["J"]["x"] ** 2).mean())
    assert reached == pytest.approx([1, 0.527, 0.388, 1 / 3], abs=0.006)


def test_units_move_a_and_leave_d_alone():
    panel = dw.CriterionComparator()
    before, scores = panel.designs, panel.result
    user.choose(panel, "Units of the factors", "× 10")
    assert panel.designs["D"].equals(before["D"])
    assert counts(panel.designs["A"])[0] > 11
    assert panel.result.loc["V", "D"] == pytest.approx(scores.loc["V", "D"])


def test_a_dragged_run_is_scored_and_a_singular_design_is_explained():
    panel = dw.CriterionComparator(preset="line", runs=2)
    user.send(panel, "release", "run", index=1, x=0.004, y=3)
    assert panel.own_runs == [(-1,), (0,)]
    assert panel.result.loc["yours", "D"] == pytest.approx(0.5)
    user.send(panel, "release", "run", index=1, x=-7, y=0)
    assert "cannot estimate" in user.scene(panel)["reading"]
    user.send(panel, "click", "design", index=5)
    user.press(panel, "Copy J")
    assert panel.result.loc["yours", "J"] == 1


def test_it_takes_the_drawers_region_with_awkward_names():
    drawer = dw.DesignSpaceDrawer(
        factors={"<b>T °C": (150, 200), "yield": (1, 5)},
        vertices=[(150, 1), (200, 1), (200, 3), (180, 5), (150, 5)],
        forbidden=[[(170, 2), (180, 2), (180, 4), (170, 4)]],
        runs=8,
    )
    panel = dw.CriterionComparator.from_drawer(drawer)
    assert all(drawer.space.contains(runs).all() for runs in panel.designs.values())
    ratio = optimal.d_efficiency(
        "quadratic", panel.designs["V"], drawer.space, reference=panel.designs["D"]
    )
    assert panel.result.loc["V", "D"] == pytest.approx(ratio)
    user.send(panel, "release", "run", index=0, x=175, y=3)
    assert "outside the region" in user.scene(panel)["reading"]


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"runs": 2}, "at least 3 runs"),
        ({"own_runs": [(0, 1)]}, "a setting for each"),
        ({"own_runs": ["left"]}, "finite number"),
        ({"factors": {"x": ["a", "b"]}}, "one or two names"),
        ({"pair": "y"}, "Unknown pair"),
    ],
)
def test_bad_input_is_refused(state, message):
    with pytest.raises(dw.InputError, match=message):
        dw.CriterionComparator(**{"runs": 3} | state)
