import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import doe_widgets as dw
from doe_widgets.core import regression
from tests.panels import user

GASOLINE = dw.datasets.load("gasoline")
FULL = "yield ~ gravity + pressure + astm10 + endpoint"


@pytest.fixture
def panel():
    return dw.RegressionInspector()


def marks(panel, title, kind="Points"):
    chart = next(b for b in user.scene(panel)["blocks"] if b.get("title", "").startswith(title))
    return [mark for mark in chart["marks"] if mark["type"] == kind]


def test_it_opens_on_the_printed_fit(panel):
    assert panel.result.coefficients["t"].round(2).tolist() == [-0.69, 2.29, 1.5, -5.1, 24.02]
    assert panel.table.loc[29, "residual"].round(2) == 4.62


def test_a_click_leaves_a_run_out_of_every_chart_and_another_brings_it_back(panel):
    user.send(panel, "click", "run", index=28)
    without = regression.ols(FULL, GASOLINE.query("run != 29"))
    assert_allclose(panel.result.coefficients, without.coefficients)
    (runs,) = marks(panel, "Residuals")
    assert np.flatnonzero(runs["hollow"]).tolist() == [28]
    assert runs["y"][28] == pytest.approx(30.4 - without.predict(GASOLINE)[28])
    assert runs["link"] == marks(panel, "Influence")[0]["link"]
    assert user.control(panel, "Runs left out").value == "29"
    user.send(panel, "click", "run", index=28)
    assert panel.result.runs == 32


def test_a_whole_group_can_be_left_out():
    panel = dw.RegressionInspector(preset="crudes")
    user.choose(panel, "Runs left out", "12, 21")
    assert "crude[9]" not in panel.result.coefficients.index
    assert [line["color"] for line in marks(panel, "Data", "Line")][-2:] == ["ink", "orange"]
    user.choose(panel, "Runs left out", "99")
    assert "Unknown run '99'" in panel.message


def test_terms_toggle_and_aliases_are_named(panel):
    user.send(panel, "click", "term", key="pressure")
    assert panel.formula == "yield ~ gravity + astm10 + endpoint"
    user.send(panel, "click", "term", key="C(crude)")
    assert panel.stale
    assert "aliased" in panel.message
    assert "✓ crude" in user.scene(panel)["blocks"][0]["html"]
    for term in ("gravity", "astm10"):
        user.send(panel, "click", "term", key=term)
    assert panel.result.coefficients.loc["endpoint", "estimate"].round(4) == 0.1587


@pytest.mark.parametrize(("power", "function"), [(0, np.log), (0.5, np.sqrt), (-1, np.reciprocal)])
def test_dragging_the_power_transforms_the_response(panel, power, function):
    profile = marks(panel, "Box-Cox", "Line")
    user.send(panel, "release", "power", index=0, x=power + 0.01, y=0)
    wanted = regression.ols(FULL, GASOLINE.assign(**{"yield": function(GASOLINE["yield"])}))
    assert_allclose(panel.result.coefficients, wanted.coefficients)
    assert marks(panel, "Box-Cox", "Line") == profile


def test_colouring_by_crude_draws_ten_lines_in_ten_styles(panel):
    user.choose(panel, "Colour by", "crude")
    lines, (runs, *legend) = marks(panel, "Data by crude", "Line"), marks(panel, "Data by crude")
    assert [entry["label"] for entry in legend] == [str(crude) for crude in range(1, 11)]
    assert len(lines) == len(set(zip(runs["color"], runs["shape"], strict=True))) == 10
    assert (np.diff(lines[0]["y"]) / np.diff(lines[0]["x"])).round(3) == 0.167


def test_own_data_with_awkward_names_and_a_gap():
    names = ["<b>T (°C)", "C", "a`b ~ $y$"]
    columns = [[1, 2, 3, 4, 5, 6.0], list("aabbab"), [2, None, 5, 7, -6, 11]]
    panel = dw.RegressionInspector()
    panel.update(data=pd.DataFrame(dict(zip(names, columns, strict=True)), index=range(2, 8)))
    assert "no value in row 3" in panel.message
    user.choose(panel, "Runs left out", "3")
    assert (panel.result.response, panel.result.variables) == (names[2], names[:2])
    assert "<b>T (" not in user.scene(panel)["blocks"][0]["html"]
    panel.power = 0.5
    assert "negative in row 6" in panel.message
    panel.left_out = [3, 6]
    assert_allclose(panel.table["observed"], np.sqrt([2, 5, 7, 11]))
    user.choose(panel, "Response", names[0])
    assert panel.result.variables == ["C"]


def test_a_long_table_is_fitted_whole_and_drawn_in_part():
    x = np.random.default_rng(0).normal(size=(30_000, 2))
    x[1234] = 9, -9
    panel = dw.RegressionInspector(data=pd.DataFrame(x, columns=["x", "y"]))
    scene = user.scene(panel)
    assert panel.result.runs == 30_000
    assert "the charts show" in scene["notes"][0]
    assert "row 1234" in marks(panel, "Influence")[0]["link"]
    assert len(json.dumps(scene)) < 300_000
    user.choose(panel, "Runs left out", "1234")
    user.finish(panel)
    assert panel.result.runs == 29_999


def test_dates_and_notes_are_not_taken_for_regressors():
    days = pd.date_range("2020", periods=6)
    columns = {"note": list("abcdef"), "x": [1, 3, 2, 5, 4, 7], "y": [2, 5, 5, 9, 9, 16]}
    assert dw.RegressionInspector(data=pd.DataFrame({**columns, "day": days})).formula == "y ~ x"
