import json

import numpy as np
import pandas as pd
import pytest

import doe_widgets as dw
from tests.panels import user
from tests.tables.test_data_control import paste


def reading(panel):
    return user.scene(panel)["reading"]


def test_the_steps_tell_the_papers_story():
    panel = dw.ScoringStepper()
    assert panel.result.estimates.round(3).tolist() == [0.143, 1.376, -0.719, -0.719]
    assert "runs 2, 7 are beyond the fold" in reading(panel)
    user.press(panel, "Next")
    assert "lowers the log-likelihood to -4.521" in reading(panel)
    user.choose(panel, "Step", 0)
    assert "no step needs an inverse" in reading(panel)
    assert repr(panel).endswith("-10.64 natural and -10.64 canonical)")
    assert panel.canonical.separated == [2, 3, 4, 5, 6, 7]


def test_staying_in_range_reaches_the_boundary():
    panel = dw.ScoringStepper(step=1)
    user.choose(panel, "Natural search", "Stay in range")
    user.finish(panel)
    assert "turned along it" in reading(panel)
    panel.step = 99
    assert "-3.148: the maximum, on the boundary" in reading(panel)


def test_a_click_flips_a_response_and_ends_the_separation():
    panel = dw.ScoringStepper()
    user.send(panel, "click", "flip", index=6)
    assert panel.data["y"].tolist() == [1, 0, 1, 1, 0, 0, 0, 1, 1, 0]
    assert (panel.method, panel.start, panel.canonical.separated) == ("paper", 1.0, [])


def test_pasted_counts_get_their_roles_and_family():
    panel = dw.ScoringStepper()
    user.press(panel, "Your data ▸")
    paste(panel, "run\tC\t<b>é (g)\tyield\n1\ta\t1\t3\n2\ta\t2\t7\n3\tb\t1\t9\n4\tb\t3\t20\n")
    assert (panel.response, panel.factors, panel.family) == ("yield", ["C", "<b>é (g)"], "poisson")
    assert panel.result.converged
    assert "<b>é" not in json.dumps(
        [b.get("html") for b in user.scene(panel)["blocks"]], ensure_ascii=False
    )


def test_trials_from_a_column():
    data = pd.DataFrame({"dose": [0, 1, 2], "n": [10, 20, 30], "dead": [2, 9, 25]})
    panel = dw.ScoringStepper(data, trials="n")
    assert (panel.family, panel.factors) == ("binomial", ["dose"])
    assert panel.result.link.trials == 20


def test_a_wrong_family_keeps_the_picture_and_names_the_rows():
    panel = dw.ScoringStepper()
    user.choose(panel, "Family", "Gamma")
    assert panel.stale
    assert "rows 2, 5, 6, 10" in panel.message


def test_a_long_table_is_fitted_whole_and_drawn_in_part():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 5000)
    panel = dw.ScoringStepper(pd.DataFrame({"x": x, "y": rng.poisson((3 + x) ** 2)}))
    assert panel.result.estimates.tolist() == pytest.approx([6, 2], abs=0.1)
    assert "120 of 5,000 runs" in user.scene(panel)["blocks"][0]["title"]


def test_a_missing_value_in_new_data_is_named():
    panel = dw.ScoringStepper()
    panel.data = pd.DataFrame({"x": pd.array([1, None, 3], dtype="Int64"), "y": [1, 2, 3]})
    assert "'x' has no value in row 1" in panel.message
