import pandas as pd
import pytest

import doe_widgets as dw
from doe_widgets.core import optimal
from tests.panels import user


@pytest.fixture
def drawer():
    return dw.DesignSpaceDrawer()


def test_it_opens_on_gauchis_table_and_design(drawer):
    table = dw.datasets.load("polygon").set_index("point")
    pd.testing.assert_frame_equal(drawer._solved.candidates, table, check_index_type=False)
    assert drawer.result.table.index.tolist() == [1, 3, 7, 11, 14, 17]
    drawer.runs = 14
    assert drawer.result.support["runs"].tolist() == [2, 2, 2, 1, 2, 2, 1, 2]


def test_a_drag_is_followed_and_its_release_searched_in_full(drawer):
    user.send(drawer, "drag", "vertex", index=1, x=1.3, y=0.904)
    assert drawer.vertices[1] == (1.0, 0.9)
    assert drawer._result.normed_determinant > 0.002
    user.send(drawer, "release", "vertex", index=1, x=1.3, y=0.904)
    user.finish(drawer)
    assert (
        user.scene(drawer)["blocks"][2]
        == user.scene(dw.DesignSpaceDrawer(drawer.vertices))["blocks"][2]
    )


def test_a_crossed_polygon_stays_stale_after_release_and_then_recovers(drawer):
    for kind in ("drag", "release"):
        user.send(drawer, kind, "vertex", index=0, x=0.98, y=-1)
        assert "crosses itself" in user.scene(drawer)["message"]
        assert user.scene(drawer)["stale"]
    with pytest.warns(dw.DoubtfulResultWarning, match="last good"):
        assert round(drawer.result.normed_determinant, 6) == 0.001502
    user.send(drawer, "release", "vertex", index=0, x=0, y=1)
    assert not drawer.stale


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"runs": 5}, "at least 6 runs"),
        ({"vertices": [(0, 0), (0.5, 0.5), (1, 1)]}, "flat"),
        ({"forbidden": [[(-2, -2), (2, -2), (2, 2), (-2, 2)]]}, "empty"),
        ({"runs": 18, "replicates": False}, "17 candidates"),
    ],
)
def test_bad_input_gets_a_message_and_a_constructor_raises_it(drawer, state, message):
    drawer.update(**state)
    assert message in drawer.message
    drawer.reset()
    assert drawer.message == ""
    with pytest.raises(dw.InputError, match=message):
        dw.DesignSpaceDrawer(**state)


def test_a_click_on_an_edge_adds_a_vertex_and_three_always_stay(drawer):
    user.send(drawer, "click", "region", x=0, y=0)
    assert len(drawer.vertices) == 9
    user.send(drawer, "click", "region", x=0.5, y=0.62)
    assert drawer.vertices[1] == (0.5, 0.62)
    for _ in range(9):
        user.send(drawer, "delete", "vertex", index=0)
    assert len(drawer.vertices) == 3
    assert "three vertices" in drawer.message


def test_no_run_falls_in_a_forbidden_zone(drawer):
    drawer.update(mode="forbid", candidates="grid", runs=12)
    user.send(drawer, "brush", "region", x0=-0.4, y0=-0.4, x=0.3, y=0.3)
    x, y = drawer.result.table.to_numpy().T
    assert len(drawer.forbidden) == 1
    assert not ((x > -0.4) & (x < 0.3) & (y > -0.4) & (y < 0.3)).any()


def test_own_runs_are_scored_only_when_allowed(drawer):
    user.choose(drawer, "What to do", "Beat the algorithm")
    assert "6 more" in user.scene(drawer)["reading"]
    user.press(drawer, "Copy its design")
    assert "A tie" in user.scene(drawer)["reading"]
    user.send(drawer, "release", "run", index=5, x=-0.06, y=-0.05)
    score = optimal.d_efficiency("quadratic", drawer.table, drawer._solved.candidates)
    assert f"{score:.1%} efficient" in user.scene(drawer)["reading"]
    assert "You beat it" in user.scene(drawer)["reading"]
    user.send(drawer, "release", "run", index=5, x=1, y=1)
    assert "back into the allowed region" in user.scene(drawer)["reading"]


def test_play_goes_through_every_exchange_and_stops(drawer):
    drawer.mode = "exchanges"
    user.press(drawer, "Play")
    while user.scene(drawer)["tick"] is not None:
        user.tick(drawer)
    assert drawer.step == len(drawer._solved.path.steps) - 1
    assert "No exchange helps" in user.scene(drawer)["reading"]


def test_a_fault_in_a_callback_is_shown(drawer, monkeypatch):
    monkeypatch.setattr(optimal, "exact_design", lambda *a, **k: 1 / 0)
    user.control(drawer, "Runs").value = 7
    assert "ZeroDivisionError" in user.scene(drawer)["message"]
    with pytest.raises(ZeroDivisionError):
        drawer.runs = 8
