import pytest

from doe_widgets import InputError, datasets, examples
from doe_widgets.examples import Against, Printed, Simulated, UnexpectedDifference
from doe_widgets.examples._compare import _rows


def verdicts(value, **spec):
    return [row.verdict for row in _rows("example", Printed("figure", **spec), value)]


def test_a_value_must_round_to_the_printed_figure():
    table = examples.compare("polygon-exact", determinant_6=0.0015018).table
    assert table.iloc[0].tolist()[1:] == ["0.001502", "0.0015018", "agrees"]
    for wrong in (0.0015014, float("nan"), [0.001502, 0.001502], "0.0015"):
        with pytest.raises(UnexpectedDifference):
            examples.compare("polygon-exact", determinant_6=wrong)


def test_an_erratum_wants_the_right_value_and_refuses_the_printed_one():
    spec = {"printed": ("126", "2288"), "right": ("126", "1716"), "kind": "erratum", "why": "slip"}
    assert verdicts([126, 1716], **spec) == ["agrees", "erratum"]
    with pytest.raises(UnexpectedDifference):
        verdicts([126, 2288], **spec)


def test_a_simulation_is_allowed_four_standard_errors():
    spec = {"printed": ("0.750",), "kind": "simulation"}
    assert verdicts(Simulated(0.789, 0.01), **spec) == ["simulation"]
    with pytest.raises(UnexpectedDifference):
        verdicts(Simulated(0.792, 0.01), **spec)
    with pytest.raises(InputError):
        verdicts(0.75, **spec)


def test_an_unprinted_figure_is_held_to_its_other_route():
    assert verdicts(Against(2.0, 2 + 1e-12)) == ["checked another way"]
    with pytest.raises(UnexpectedDifference):
        verdicts(Against(2.0, 2.001))


def test_a_departure_needs_a_reason():
    with pytest.raises(ValueError, match="why"):
        Printed("figure", ("1",), tolerance=0.1)


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="determinant_6"):
        examples.compare("polygon-exact", determinant6=1)


@pytest.mark.parametrize("name", datasets.names())
def test_every_data_set_loads_and_has_its_credit(name):
    assert len(datasets.load(name))
    assert len(datasets.credit(name)) > 20
