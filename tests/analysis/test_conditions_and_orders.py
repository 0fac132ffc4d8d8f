import numpy as np
import pytest

import optfw as of

PROBLEM = of.Problem(
    "section",
    variables=[
        of.Permutation("order", [1, 2, 3]),
        of.Discrete("plies", [1, 2]),
        of.Real("core", 1, 4, when="plies == 2"),
        of.Real("height", 1, 3),
    ],
    outputs={"mass": "height * core + order[0]"},
    minimize="mass",
    constraints={"tall": "height >= 1.5"},
)
PLAIN = {"plies": 1, "core": np.nan, "height": 2.0}
SANDWICH = {"plies": 2, "core": 3.0, "height": 2.0}


def span_of_mass(design, **tolerances):
    found = of.analyze(PROBLEM, "tolerances", design, tolerances=tolerances, samples=16)
    return found.tables["outputs"].loc["mass", ["low", "high"]].tolist()


def test_tolerances_skip_an_inactive_variable_and_switch_none_off():
    assert span_of_mass(PLAIN, core=0.5, height=0.5) == [2.5, 3.5]
    assert span_of_mass(SANDWICH, core=0.5, plies=0.1) == [6.0, 8.0]
    with pytest.raises(of.InputError, match="inactive"):
        span_of_mass(PLAIN, core=0.5)


@pytest.mark.parametrize("analysis", ["elasticities", "design-matrix", "relax"])
def test_an_analysis_leaves_out_what_is_inactive(analysis):
    def names(design):
        tables = of.analyze(PROBLEM, analysis, design).tables.values()
        return " ".join(table.to_string() for table in tables)

    assert "core" in names(SANDWICH)
    assert "core" not in names(PLAIN)


def test_a_sweep_may_switch_a_variable_on():
    found = of.analyze(PROBLEM, "sweep", PLAIN, variables=["plies", "core"], points=2)
    table = found.tables["designs"]
    assert table["mass"].tolist() == [3, 3, 3, 9]
    assert table["core"].isna().equals(table["plies"] == 1)
    with pytest.raises(of.InputError, match="inactive"):
        of.analyze(PROBLEM, "sweep", PLAIN, variables=["core"])


@pytest.mark.parametrize("analysis", ["sweep", "sensitivity", "elasticities"])
def test_an_analysis_holds_a_permutation_and_refuses_to_vary_it(analysis):
    assert "order[" not in of.analyze(PROBLEM, analysis, SANDWICH).text
    with pytest.raises(of.InputError, match="permutation"):
        of.analyze(PROBLEM, analysis, SANDWICH, variables=["order[0]"])
