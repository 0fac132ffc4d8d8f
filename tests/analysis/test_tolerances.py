import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import optfw as of
from optfw.axiomatic.design_ranges import design_ranges
from optfw.axiomatic.information import information_content

WIDE = {"coil_diameter": 0.508, "wire_diameter": 0.0508}


def stack(formula="x + y", names="xy", **more):
    """Variables at 1 ± 0.1."""
    return of.Problem(
        "stack",
        variables=[of.Real(name, 0, 2) for name in names],
        outputs={"f": formula},
        minimize="f",
        **{"tolerances": dict.fromkeys(names, 0.1), **more},
    )


@pytest.mark.parametrize(
    ("given", "low", "high", "bits", "joint"),
    [
        (None, [8.2856, 413.47, 10.695], [8.9144, 453.91, 12.580], [0, 0, 0.713], 0.626),
        (WIDE, [7.7876, 387.26, 9.166], [9.4583, 485.26, 14.647], [0.959, 1.178, 1.110], 0.255),
    ],
)
def test_the_springs_tolerance_table(given, low, high, bits, joint):
    found = of.analyze("spring", "tolerances", tolerances=given)
    table = found["requirements"].loc[["mass", "shear_stress", "deflection"]]
    assert table["low"].tolist() == pytest.approx(low, rel=5e-5)
    assert table["high"].tolist() == pytest.approx(high, rel=5e-5)
    assert table["bits"].tolist() == pytest.approx(bits, abs=5e-4)
    assert found["joint_probability"] == pytest.approx(joint, abs=0.002)
    assert not found["worst_case_feasible"]
    assert "breaks deflection_min" in found.text


def test_the_yield_interval_covers_the_exact_yield():
    # The sum of two uniforms is triangular: 1/8 of it lies beyond half its reach.
    problem = stack(constraints={"fit": "f <= 2.1"})
    runs = [of.analyze(problem, "tolerances", samples=256, ranges={}, seed=s) for s in range(40)]
    low, high = np.array([run["yield_interval"] for run in runs]).T
    assert ((low <= 7 / 8) & (high >= 7 / 8)).mean() >= 0.9
    assert np.median(high - low) < 2 * 1.96 * math.sqrt(7 / 64 / 256)  # that of plain sampling


def test_normal_scatter_takes_a_tolerance_as_three_sigma():
    found = of.analyze(stack(constraints={"fit": "f <= 2.05"}), "tolerances", distribution="normal")
    assert found["yield"] == pytest.approx(norm.cdf(0.05, scale=2**0.5 * 0.1 / 3), abs=0.004)
    assert found["outputs"].loc["f", "high"] == pytest.approx(2.2)


def test_a_perfect_sample_does_not_claim_certainty():
    found = of.analyze(stack(constraints={"fit": "f <= 3"}), "tolerances", samples=128)
    assert (found["yield"], found["worst_case_feasible"], found["information"]) == (1, True, 0)
    assert found["yield_interval"] == pytest.approx([0.971, 1], abs=0.001)


def test_sampled_corners_still_hold_the_worst_case_of_a_monotonic_output():
    names = [f"x{k}" for k in range(20)]
    formula = " ".join(f"{'-' if k % 3 else '+'} {name}" for k, name in enumerate(names))
    found = of.analyze(stack(formula, names), "tolerances", corners=16, samples=16)
    nominal, low, high = found["outputs"].loc["f"]
    assert (nominal - low, high - nominal) == pytest.approx((2, 2))
    assert "2^20 corners" in found.text


def test_an_extreme_inside_the_box_is_found():
    found = of.analyze(stack("(x - 1.05)^2 + y * 0"), "tolerances")
    assert found["outputs"].loc["f", "low"] == pytest.approx(0, abs=1e-8)


def test_failures_count_as_bad_parts():
    found = of.analyze(stack("sqrt(1.05 - x) + y", constraints={"c": "f <= 9"}), "tolerances")
    assert found["yield"] == pytest.approx(0.75, abs=0.002)
    assert found["information"] == math.inf
    assert not found["worst_case_feasible"]
    assert "The model failed" in found.text


def test_a_failure_is_not_blamed_on_a_constraint():
    problem = stack(
        "root + y",
        model=lambda x: {"root": math.sqrt(1.05 - x)},
        constraints={"loose": "f <= 9", "tight": "y <= 1.05"},
    )
    found = of.analyze(problem, "tolerances", samples=1024)
    assert "failed at 2 of 4 corners and for 25 % of parts" in found.text
    assert "Where it works, the design breaks tight." in found.text
    assert found["constraints"]["share_met"].tolist() == pytest.approx([1, 0.75], abs=0.002)
    assert found["outputs"].loc["f", "high"] == pytest.approx(0.15**0.5 + 1.1)
    widest = of.analyze(problem, "widest-tolerances", {"x": 1.05}, ranges={"f": (-9, 9)})
    assert (widest["scale"], widest["limited_by"]) == (0, "(the model fails)")


def test_a_failure_between_the_corners_spoils_the_worst_case():
    found = of.analyze(stack("sqrt(abs(x - 1.05) - 0.01)", "x"), "tolerances")
    assert found["yield"] == pytest.approx(0.9, abs=0.002) and not found["worst_case_feasible"]


def test_a_robust_problem_is_not_toleranced_twice():
    spring = of.get_problem("spring")
    plain, robust = (of.analyze(p, "tolerances") for p in (spring, spring.replace(robust=True)))
    assert plain.values == robust.values


def test_assumed_tolerances_are_declared():
    found = of.analyze(stack(tolerances={}), "tolerances", samples=16)
    assert "±1% is assumed" in found.text
    assert found["outputs"].loc["f", "high"] == pytest.approx(2.02)


@pytest.mark.parametrize(
    ("constraint", "name", "band"),
    [
        ("f <= limit / 2", "f", (-math.inf, 3)),
        ("0 <= f", "f", (0, math.inf)),
        ("-1 <= f <= limit", "f", (-1, 6)),
        ("f == 2 +- 5%", "f", (1.9, 2.1)),
        ("f <= 3 * x", "margin.c", (0, math.inf)),
        ("abs(f) <= 3", "margin.c", (0, math.inf)),
    ],
)
def test_constraints_give_design_ranges(constraint, name, band):
    problem = stack(constraints={"c": constraint}, parameters={"limit": 6.0})
    assert design_ranges(problem)[name] == pytest.approx(band)


def test_information_content_of_each_row():
    problem = stack("x", "x", constraints={"fit": "f <= 1"})
    designs = pd.DataFrame({"x": [0.5, 0.9, 1.0, 1.05, 1.3]})
    assert information_content(problem, designs) == pytest.approx([0, 0, 1, 2, math.inf])
    exact = problem.replace(tolerances={"x": 0})
    assert information_content(exact, designs).tolist() == [0, 0, 0, math.inf, math.inf]
    assert information_content(problem, designs.iloc[:0]).shape == (0,)


@pytest.mark.parametrize(("more", "lack"), [({"tolerances": {}}, "tolerances"), ({}, "ranges")])
def test_information_content_says_what_it_lacks(more, lack):
    with pytest.raises(of.InputError, match=f"needs (design )?{lack}"):
        information_content(stack(**more), pd.DataFrame({"x": [1.0], "y": [1.0]}))


def test_the_springs_widest_tolerances():
    found = of.analyze("spring", "widest-tolerances", ranges={"mass": "5%", "shear_stress": "5%"})
    assert found["scale"] == pytest.approx(1.039, abs=5e-4)
    assert found["limited_by"] == "shear_stress"

    tight = of.analyze("spring", "widest-tolerances")
    assert tight["limited_by"] == "deflection"
    widths = tight["tolerances"]["widest"]
    for factor, holds in ((1, True), (1.001, False)):
        check = of.analyze("spring", "tolerances", tolerances=dict(factor * widths), samples=16)
        assert check["worst_case_feasible"] == holds


@pytest.mark.parametrize(
    ("formula", "accepted", "scale", "words"),
    [
        ("x * y", (0, 4), 10, "may be widened"),
        ("x + y", (1.99, 3), 0.05, "must be tightened"),
        ("x + y", (2, 3), 0, "on the edge"),
        ("x + y", (5, 6), 0, "outside"),
        ("sin(x) + 0 * y", (-2, 2), 1000, "still met"),
        ("sqrt(x - 0.75) + y", (-9, 9), 2.5, "model fails"),
    ],
)
def test_widest_tolerances_by_formula(formula, accepted, scale, words):
    found = of.analyze(stack(formula), "widest-tolerances", ranges={"f": accepted})
    assert found["scale"] == pytest.approx(scale, rel=2e-4)
    assert words in found.text


def test_widest_tolerances_can_keep_the_constraints_too():
    problem = stack(constraints={"c": "x <= 1.2 * y"})
    found = of.analyze(problem, "widest-tolerances", ranges={"f": "50%"}, constraints=True)
    assert (found["scale"], found["limited_by"]) == (pytest.approx(2 / 2.2, rel=2e-4), "margin.c")
