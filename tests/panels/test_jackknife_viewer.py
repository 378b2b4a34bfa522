import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import doe_widgets as dw
from doe_widgets.core import resampling
from tests.panels import user
from tests.tables.test_data_control import paste


def charts(panel):
    _, data, _, left, pseudo = user.scene(panel)["blocks"]
    return data, left, pseudo


def sums(panel):
    return user.scene(panel)["blocks"][2]["html"]


def mark(chart, **wanted):
    return next(m for m in chart["marks"] if all(m.get(k) == v for k, v in wanted.items()))


@pytest.mark.parametrize(
    ("state", "estimate", "corrected"),
    [
        ({}, 25.206, 25.129),
        ({"preset": "five-values"}, 2.84, 3.55),
        ({"preset": "cigarettes"}, 0.8902, 0.8710),
        ({"preset": "capture-recapture"}, 144_521_881, 144_519_648),
        ({"preset": "uniform-maximum"}, 0.9906, 0.9906 + 10 / 11 * (0.9906 - 0.8734)),
        ({"preset": "butter", "parameter": "C"}, 13.450, 13.418),
    ],
)
def test_presets_give_the_monographs_figures(state, estimate, corrected):
    result = dw.JackknifeViewer(**state).result
    assert_allclose([result.estimate, result.corrected], [estimate, corrected], rtol=5e-5)


@pytest.mark.parametrize("target", ["point", "left", "pseudo"])
def test_pointing_lights_all_three_and_spells_the_sum(target):
    panel = dw.JackknifeViewer()
    user.send(panel, "hover", target, index=8)
    assert "Leaving out Var" in sums(panel)
    assert "10 × 25.2063 − 9 × 22.9402" in sums(panel)
    assert "<b>45.60</b>" in sums(panel)
    assert len({mark(chart, hover=True)["link"][8] for chart in charts(panel)}) == 1
    line = mark(charts(panel)[0], label="without it")
    assert_allclose(np.divide(line["y"], line["x"]), 0.229402, rtol=1e-5)


@pytest.mark.parametrize(("preset", "point"), [("forests", (7e5, 3e5)), ("butter", (5, 21))])
def test_everything_follows_a_drag(preset, point):
    panel = dw.JackknifeViewer(preset=preset)
    before = panel.result.corrected
    for kind in ("drag", "release"):
        user.send(panel, kind, "point", index=5, x=point[0], y=point[1])
    user.finish(panel)
    drawn = mark(charts(panel)[0], id="point")
    assert (drawn["x"][5], drawn["y"][5]) == point
    assert panel.result.corrected == dw.JackknifeViewer(**panel.state).result.corrected != before
    assert_allclose(mark(charts(panel)[2], id="pseudo")["x"], panel.result.pseudo_values)


def test_groups_and_order_are_the_librarys():
    panel = dw.JackknifeViewer()
    user.choose(panel, "Group size", 2)
    user.choose(panel, "Second order", True)
    expected = resampling.jackknife(panel.data, panel.statistic, groups=5, order=2)
    assert_allclose(panel.result.table, expected.table)
    user.send(panel, "hover", "point", index=3)
    assert len(mark(charts(panel)[0], label="left out")["x"]) == 2
    assert "group 2" in sums(panel)
    user.choose(panel, "Group size", 3)
    assert "groups of one size" in panel.message


@pytest.mark.parametrize(("preset", "count"), [("median", 3), ("uniform-maximum", 2)])
def test_it_says_why_order_statistics_fail(preset, count):
    panel = dw.JackknifeViewer(preset=preset)
    assert f"only {count} distinct" in charts(panel)[2]["title"]
    assert f"allow {count - 1} df in place of 10" in user.scene(panel)["reading"]
    assert "cannot be trusted" in user.scene(panel)["notes"][0]


def test_suspects_have_their_own_shape():
    panel = dw.JackknifeViewer(preset="butter", parameter="B")
    points = mark(charts(panel)[0], id="point")
    assert [x for x, s in zip(points["x"], points["shape"], strict=True) if s == "diamond"] == [
        15,
        17,
    ]


def test_thousands_of_rows_are_all_computed_and_the_outlier_is_drawn():
    data = np.random.default_rng(0).normal(size=(20_000, 2))
    data[12_345] = 30
    panel = dw.JackknifeViewer(data, "correlation")
    assert panel.result.se == resampling.jackknife(data, "correlation").se
    assert len(json.dumps(user.scene(panel))) < 100_000
    index = mark(charts(panel)[0], id="point")["x"].index(30)
    for kind, x in (("drag", 0), ("drag", 1), ("release", 2)):
        user.send(panel, kind, "point", index=index, x=x, y=0)
    assert np.flatnonzero((panel.data != data).any(axis=1)).tolist() == [12_345]


def test_a_function_gets_the_type_of_data_that_it_was_written_for():
    values = np.array([1.0, 4, 2, 8, 5])
    panel = dw.JackknifeViewer(values, lambda x: x[x > 1].mean())
    user.send(panel, "release", "point", index=3, y=9.0)
    assert panel.result.estimate == 5


def test_pasted_data_with_awkward_names_and_a_bad_cell():
    panel = dw.JackknifeViewer()
    user.press(panel, "Your data ▸")
    paste(panel, "<i>t</i> (°C);yield\n1;2,5\n2;2,9\n3;4,5\n5;4,8\n")
    assert panel.result.estimate == pytest.approx(
        np.corrcoef([1, 2, 3, 5], [2.5, 2.9, 4.5, 4.8])[0, 1]
    )
    panel.update(statistic="yield ~ `<i>t</i> (°C)`", parameter="<i>t</i> (°C)")
    assert panel.result.estimate == pytest.approx(
        np.polyfit([1, 2, 3, 5], [2.5, 2.9, 4.5, 4.8], 1)[0]
    )
    assert "<i>t" not in "".join(block.get("html", "") for block in user.scene(panel)["blocks"])
    paste(panel, "a;b\n1;2\n2;oops\n3;4\n5;7\n")
    assert "'oops' in row 3" in panel.message


def test_a_typed_statistic_cannot_call_python():
    panel = dw.JackknifeViewer()
    user.choose(panel, "Formula", "__import__('os')")
    assert "Unknown function" in panel.message
    user.choose(panel, "Formula", "log(mean(area_ha))")
    assert panel.result.estimate == pytest.approx(np.log(625_001.3))


def test_a_doubt_about_the_data_outlasts_other_changes():
    panel = dw.JackknifeViewer(pd.Series([1, 2, None, 4, 8, 9]), lambda s: s.mean())
    user.choose(panel, "Confidence", "90 %")
    assert "no value in row 2" in user.scene(panel)["notes"][0]


def test_one_column_takes_the_mean():
    assert dw.JackknifeViewer(pd.Series([1, 2, 6, 7], name="C")).result.pseudo_values.tolist() == [
        1,
        2,
        6,
        7,
    ]
