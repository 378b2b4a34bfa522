"""The figures of linear models draw the numbers of the results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from doe_widgets import datasets
from doe_widgets.core import InputError, regression
from doe_widgets.plots import regression as plots

GASOLINE, POISONS = datasets.load("gasoline"), datasets.load("poisons")
FIT = regression.ols("yield ~ gravity + pressure + astm10 + endpoint", GASOLINE)


def points(axes):
    return np.asarray(axes.collections[-1].get_offsets())


def test_eight_residual_plots():
    charts = plots.residual_plots(FIT).axes
    assert len(charts) == 8
    assert_allclose(points(charts[-1]), np.column_stack([GASOLINE["endpoint"], FIT.residuals]))
    scores, residuals = points(charts[0]).T
    assert (np.argsort(scores) == np.argsort(residuals)).all()
    labelled = plots.residual_plots(regression.ols("time ~ poison", POISONS)).axes[-1]
    assert [tick.get_text() for tick in labelled.get_xticklabels()] == ["I", "II", "III"]


def test_pareto_orders_the_terms_and_marks_the_critical_t():
    (axes,) = plots.pareto(FIT).axes
    names = [tick.get_text() for tick in axes.get_yticklabels()]
    assert names == ["endpoint", "astm10", "gravity", "pressure"]
    assert axes.lines[0].get_xdata()[0] == pytest.approx(2.052, abs=5e-4)


def test_the_scatter_matrix_writes_the_correlations():
    figure = plots.scatter_matrix(GASOLINE, ["pressure", "astm10"])
    assert figure.axes[1].texts[0].get_text() == "-0.91"
    with pytest.raises(InputError, match="Leave out 'one'"):
        plots.scatter_matrix(GASOLINE.assign(one=1))


def test_contours_hold_the_other_variables_where_the_title_says():
    held = {"gravity": 40, "pressure": 5}
    (axes,) = plots.contours(FIT, "endpoint", "astm10", held).axes
    assert axes.get_title("left") == "At gravity = 40, pressure = 5"
    corner = FIT.predict({**held, "endpoint": 444, "astm10": 190}).item()
    assert axes.images[0].get_array()[0, -1] == pytest.approx(corner)


def test_replicate_charts_and_the_profile():
    summary = regression.replicate_summary(POISONS, "time", ["poison", "treatment"])
    means, spreads = plots.replicate_charts(summary).axes
    assert_allclose(means.lines[-1].get_ydata(), summary.table["mean"])
    assert_allclose(spreads.lines[-1].get_ydata(), summary.table["sd"])
    found = regression.box_cox(FIT)
    assert_allclose(plots.box_cox_profile(found).axes[0].lines[0].get_ydata(), found.profile)
