"""From a design to a run sheet, through a spreadsheet, and into the analysis."""

from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest

import doe_widgets as dw
from doe_widgets.core import factorial, optimal, regression

FACTORS = {"temp (°C)": (150, 200), "C": (0.5, 1.125), "catalyseur": ["Pt", "=Pd"]}


def through_a_spreadsheet(sheet, path, measure):
    """Write the sheet, type each run's response into the file as a person would, and read it."""
    dw.write_table(sheet, path, decimal=",")
    responses = [float(measure(run)) for _, run in sheet.iterrows()]
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        for row, value in enumerate(responses, 2):
            book.active.cell(row, sheet.shape[1], value)
        book.save(path)
    else:
        header, *lines = path.read_text(encoding="utf-8-sig").splitlines()
        typed = [f"{v:.4f}".replace(".", ",") for v in responses]
        lines = ["Essai de mars", header, *map(str.__add__, lines, typed), ";;;"]
        path.write_text("\r\n".join(lines), encoding="cp1252")
    return dw.read_table(path)


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_an_optimal_design_comes_back_to_a_regression(tmp_path, name):
    def measure(run):
        return 3 + 0.2 * run["temp (°C)"] - 8 * run["C"] + 5 * (run["catalyseur"] == "Pt")

    design = optimal.exact_design("linear", optimal.Space(FACTORS), runs=8, rng=0)
    sheet = dw.run_sheet(design, "yield", rng=1)
    assert list(sheet) == ["run", "standard order", *FACTORS, "yield"]
    assert sheet["yield"].isna().all()
    noise = iter([1e-4, -1e-4] * 4)
    data = through_a_spreadsheet(sheet, tmp_path / name, lambda run: measure(run) + next(noise))
    fit = regression.ols("yield ~ `temp (°C)` + C + catalyseur", data)
    np.testing.assert_allclose(fit.coefficients["estimate"], [3, 0.2, -8, 5], rtol=1e-3)


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_a_blocked_factorial_comes_back_to_its_effects(tmp_path, name):
    plan = factorial.full({**FACTORS, "catalyseur": ("Pd", "Pt")}, blocks=2, replicates=2)
    y = plan.simulate({"temp (°C)": 6, "catalyseur": -4}, mean=50, rng=0).round(4)
    sheet = dw.run_sheet(plan, rng=1)
    assert sheet["block"].is_monotonic_increasing
    data = through_a_spreadsheet(sheet, tmp_path / name, lambda run: y[run["standard order"] - 1])
    pd.testing.assert_frame_equal(
        factorial.effects(data, "y").table, factorial.effects(plan, y).table
    )


def test_a_run_not_yet_made_is_named(tmp_path):
    sheet = dw.run_sheet(pd.DataFrame({"x": [1, 2, 3, 4]}), rng=0).assign(y=[1, 2, None, 3])
    dw.write_table(sheet, tmp_path / "runs.csv")
    with pytest.raises(dw.InputError, match=r"'y' has no value in row 2 \(counting from 0\)"):
        regression.ols("y ~ x", dw.read_table(tmp_path / "runs.csv"))


def test_every_order_within_a_block_is_as_likely():
    design, rng = pd.DataFrame({"Block": list("babab"), "x": range(5)}), np.random.default_rng(0)
    orders = Counter(tuple(dw.run_sheet(design, rng=rng)["x"]) for _ in range(360))
    assert all(sorted(order[:3]) == [0, 2, 4] for order in orders)
    assert len(orders) == 3 * 2 * 2
    assert sum((count - 30) ** 2 / 30 for count in orders.values()) < 31.3  # χ²(11) at 0.999


def test_row_labels_and_several_responses():
    molecules = pd.DataFrame({"logP": [1.0, 2, 4]}, index=pd.Index([*"abc"], name="molecule"))
    design = optimal.exact_design("linear", molecules, runs=4, rng=0)
    sheet = dw.run_sheet(design, ["y1", "y2"], rng=5)
    assert list(sheet) == ["run", "standard order", "molecule", "logP", "y1", "y2"]
    assert sheet["run"].tolist() == [1, 2, 3, 4]
    assert sheet.sort_values("standard order")["molecule"].tolist() == [*"aacc"]
    pd.testing.assert_frame_equal(sheet, dw.run_sheet(design, ["y1", "y2"], rng=5))


def test_refusals():
    runs = pd.DataFrame({"y": [1.0, 2, 3]})
    with pytest.raises(dw.InputError, match="two columns named 'y'"):
        dw.run_sheet(runs)
    with pytest.raises(dw.InputError, match="weights, not runs"):
        dw.run_sheet(optimal.approximate_design("linear", runs), "z")
