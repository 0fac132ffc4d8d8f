import math
import re

import numpy as np
import pytest

import optfw as of
from optfw.axiomatic.coupling import couple
from optfw.axiomatic.verdict import verdict

REQUIREMENTS = ["mass", "shear_stress", "deflection"]
PARAMETERS = ["coil_diameter", "wire_diameter", "active_coils"]


def scalar(model, *variables, **more):
    return of.Problem("p", model, variables=variables, **{"minimize": "f", **more})


def test_the_springs_matrix():
    found = of.analyze("spring", "design-matrix")
    exact = [[1, 2, 9 / 11], [0.81123, -2.81123, 0], [3, -4, 1]]
    matrix = found["elasticities"].loc[REQUIREMENTS, PARAMETERS].to_numpy()
    assert matrix == pytest.approx(np.array(exact), abs=1e-5)
    assert found["order"] == ["shear_stress", "deflection", "mass"]
    assert found["set_by"] == ["wire_diameter", "coil_diameter", "active_coils"]
    measures = ["reangularity", "semangularity", "residual_coupling"]
    assert [found[name] for name in measures] == pytest.approx(
        [0.27993, 0.30968, 0.28857], abs=1e-5
    )
    assert found["convergence_factor"] == pytest.approx(1.022, abs=5e-4)
    assert found.text.startswith("The design is decoupled in its pattern only")
    assert "does not converge" in found.text


@pytest.mark.parametrize(
    ("weak", "strong", "said"),
    [
        (0.0, 10, "decoupled: each requirement can be set"),
        (0.01, 10, r"decoupled: each.* Set .*repeat the settings: .* by 0\.1\."),
        (0.09, 10, r"pattern only: .*one would set .*only slowly .* by 0\.9\)\. So solve them"),
        (0.2, 2, r"is coupled: .*works too: .* by 0\.4\."),
    ],
)
def test_the_verdict_promises_no_more_than_repeating_delivers(weak, strong, said):
    coupling = couple(np.array([[1, weak], [strong, 1]]), 0.099)
    assert re.search(said, " ".join(verdict(coupling, "ab", "xy")))


@pytest.mark.parametrize(
    ("threshold", "as_printed"), [(0.288, False), (0.289, True), (0.499, True), (0.501, False)]
)
def test_the_papers_pattern_needs_its_threshold(threshold, as_printed):
    found = of.analyze("spring", "design-matrix", threshold=threshold)
    marks = "".join(found["pattern"].loc[REQUIREMENTS, PARAMETERS].to_numpy().ravel())
    assert (marks == "XXX0X0XX0") == as_printed


def test_the_harvester_is_coupled():
    found = of.analyze("harvester-linkage", "design-matrix")
    assert dict(zip(found["order"], found["set_by"], strict=True)) == {
        "torque_std": "rocker",
        "transmission_angle": "frame",
        "joint_force_peak": "crank",
    }
    assert found["class"] == "coupled"
    assert found["residual_coupling"] == pytest.approx(0.72, abs=0.005)
    assert found["reangularity"] == pytest.approx(0.007, abs=0.0005)


def insisting(n):
    if n != int(n):
        raise of.InputError("n must be whole")
    return {"f": n**3}


@pytest.mark.parametrize(
    ("model", "slope"),
    [
        (lambda n: {"f": n**3}, 48),
        (lambda n: {"f": len(range(n)) ** 3}, 49),
        (lambda n: {"f": int(n) ** 3}, 49),
        (lambda n: {"f": round(n) ** 3}, 49),
        (insisting, 49),
    ],
)
def test_an_integer_is_real_only_if_the_model_allows_it(model, slope):
    found = of.analyze(scalar(model, of.Integer("n", 1, 9)), "elasticities", {"n": 4})
    assert found["derivatives"].iloc[0, 0] == pytest.approx(slope)


def test_a_looked_up_size_steps_by_levels():
    problem = scalar(lambda d: {"f": {6: 1, 8: 2, 12: 10}[d]}, of.Discrete("d", [6, 8, 12]))
    assert of.analyze(problem, "elasticities", {"d": 12})["derivatives"].iloc[0, 0] == 2


def test_differences_are_one_sided_at_a_bound_and_where_the_model_fails():
    seen = []

    def model(x, y):
        seen.append(x)
        return {"f": x**2 * y + 0 * math.sqrt(y - 2)}

    problem = scalar(model, of.Real("x", 1, 3), of.Real("y", 1, 3))
    found = of.analyze(problem, "elasticities", {"x": 3, "y": 2})
    assert found["elasticities"].iloc[0].tolist() == pytest.approx([2, 1], rel=1e-3)
    assert max(seen) == 3


def test_what_is_zero_or_changes_sign_is_scaled_by_its_range():
    problem = scalar(lambda x, y: {"f": 5 + x + 0 * y}, of.Real("x", -1, 3), of.Real("y", 1, 2))
    found = of.analyze(problem, "design-matrix", {"x": 0})
    assert found["elasticities"].loc["f", "x"] == pytest.approx(4 / 5)
    assert "changes sign: x" in found.text
    assert "No requirement responds to y" in found.text

    crossing = scalar(lambda y: {"f": y - 1.5}, of.Real("y", 1, 2))
    found = of.analyze(crossing, "elasticities", {"y": 1.5001})
    assert found["elasticities"].iloc[0, 0] == pytest.approx(1.5, rel=0.3)


def test_a_design_that_fails_is_reported_with_its_cause():
    with pytest.raises(of.ModelError, match="ZeroDivisionError"):
        of.analyze(scalar(lambda x: {"f": 1 / x}, of.Real("x", -1, 1)), "design-matrix")


def test_adjusting_the_spring_by_sweeps():
    found = of.analyze("spring", "adjust", targets={"shear_stress": 450, "deflection": "0.5 in"})
    assert found["design"] == pytest.approx(
        {"wire_diameter": 1.76404, "coil_diameter": 12.9542, "active_coils": 9}, abs=2e-5
    )
    assert (found["reached"], found["feasible"], found["sweeps"]) == (True, True, 11)
    assert found["adjusted"]["mass"][0] == pytest.approx(8.631, abs=5e-4)
    errors = (found["history"]["shear_stress"] - 450).to_numpy()
    assert errors[5] / errors[4] == pytest.approx(0.385, abs=0.005)


def test_a_block_that_sweeps_cannot_solve_is_solved_jointly():
    spring = of.get_problem("spring")
    spring = spring.replace(variables=[*spring.variables[:2], of.Real("active_coils", 5, 20)])
    wanted = {"wire_diameter": 1.7, "coil_diameter": 11.5, "active_coils": 10.6}
    outputs = spring.evaluate(wanted)
    found = of.analyze(spring, "adjust", targets={name: outputs[name] for name in REQUIREMENTS})
    assert found["design"] == pytest.approx(wanted, rel=1e-4)
    assert "jointly" in found.text


def test_an_integer_is_enumerated_when_a_target_needs_it():
    outputs = of.get_problem("spring").evaluate(
        {"wire_diameter": 1.7, "coil_diameter": 11.5, "active_coils": 11}
    )
    found = of.analyze("spring", "adjust", targets={name: outputs[name] for name in REQUIREMENTS})
    assert found["reached"]
    assert found["design"]["active_coils"] == 11


def test_an_integer_of_many_levels_is_rounded_and_the_rest_re_solved():
    problem = scalar(
        lambda n, x: {"f": n**2, "g": n * x}, of.Integer("n", 1, 1000), of.Real("x", 0.01, 2)
    )
    found = of.analyze(problem, "adjust", targets={"f": 123.2**2, "g": 100})
    assert found["design"] == pytest.approx({"n": 123, "x": 100 / 123})
    assert found["targets"]["met"].tolist() == [False, True]


def test_a_spare_parameter_helps_out_when_the_own_one_reaches_its_bound():
    found = of.analyze("spring", "adjust", targets={"shear_stress": 140})
    assert found["adjusted"]["shear_stress"][0] == pytest.approx(140)
    assert "coil_diameter moved too" in found.text


def test_a_target_out_of_reach_is_reported():
    found = of.analyze("spring", "adjust", targets={"shear_stress": 100})
    assert not found["reached"]
    assert "100 MPa for shear_stress was not reached" in found.text
    assert "At a bound: wire_diameter" in found.text
    assert "It breaks deflection_min" in found.text


@pytest.mark.parametrize(
    ("function", "start", "target", "root"),
    [
        (lambda x: x**3 - 3 * x, 1.2, -10, -2.61289),  # beyond a local minimum
        (lambda x: math.log(x + 1), 2.5, -3, math.exp(-3) - 1),  # beside a region that fails
        (lambda x: math.atan(20 * (x - 1)), -2, 0, 1),  # where secant steps overshoot
    ],
)
def test_awkward_roots(function, start, target, root):
    problem = scalar(lambda x: {"f": function(x)}, of.Real("x", -3, 3))
    found = of.analyze(problem, "adjust", {"x": start}, targets={"f": target})
    assert found["design"]["x"] == pytest.approx(root, abs=1e-5)
