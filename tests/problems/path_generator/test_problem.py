import numpy as np
import pytest
from scipy.integrate import simpson

import optfw as of
from optfw_problems.path_generator.mechanisms import FourBar, SliderCrank
from optfw_problems.path_generator.paper import design_of

LINE, CIRCLE = (of.get_problem("path-generator", path=path) for path in ("line", "circle"))
TWO_CIRCLES = design_of(0.3, 0.45, 0.95, 350, 110)
SLIDER = design_of(1.3546, 3.7011, 0, 30, 90)
BASES = [
    (TWO_CIRCLES, {}),
    (design_of(0.6, 0.9, 1.9, 30, 110), {"pivot": [1.532089, 1.285575]}),
    (design_of(0.3, 0.45, 0.95, 10, -110), {"branch": -1}),
    (SLIDER, {"slider_normal_deg": 90}),
    (design_of(1.3546, 3.7011, 0.1, 60, 90), {"slider_normal_deg": 120}),
]


def moments(samples, residual, count):
    """Against plain powers, by another quadrature routine, relative to the residual's size."""
    t = np.linspace(-1, 1, len(samples))
    return [simpson(residual * t**k, x=t) / abs(residual).max() for k in range(count)]


@pytest.mark.parametrize(("design", "options"), BASES[:3])
def test_line_points_meet_the_galerkin_conditions(design, options):
    samples = of.analyze(LINE, "structural-error", design, **options)["samples"]
    assert moments(samples, samples["error"], 4) == pytest.approx([0] * 4, abs=1e-7)


def test_the_line_point_of_a_slider_crank_is_its_slider():
    line = of.analyze(LINE, "coupler-points", SLIDER, slider_normal_deg=90)["line"].iloc[0]
    assert line[["x4", "x5", "max_error"]].tolist() == pytest.approx([3.7011, 0, 0], abs=1e-9)
    with pytest.raises(of.InputError, match="one of the joints"):
        of.analyze(LINE, "derived", SLIDER, slider_normal_deg=90)


@pytest.mark.parametrize(("design", "options"), BASES)
def test_circle_points_meet_the_galerkin_conditions(design, options):
    for point in (1, 2):
        found = of.analyze(CIRCLE, "structural-error", design, point=point, **options)
        samples = found["samples"]
        squared = (samples["x"] - found["xm"]) ** 2 + (samples["y"] - found["ym"]) ** 2
        residual = squared - found["radius"] ** 2
        assert moments(samples, residual, 5) == pytest.approx([0] * 5, abs=1e-6)
        assert found["sign_changes"] >= 5 and found["joint_distance"] > 0.01


def test_a_vertical_line_is_no_special_case():
    design, hoeckens = design_of(0.5, 1.25, 1.25, 180, 180), design_of(0.5, 1.25, 1.25, 90, 180)
    upright = of.analyze(LINE, "structural-error", design, pivot=[0, 1])
    assert upright["rel_error"] == pytest.approx(LINE.evaluate(hoeckens)["rel_error"])
    assert abs(upright["m"]) > 1000


@pytest.mark.parametrize("problem", [LINE, CIRCLE])
def test_a_solved_point_rates_the_same_when_it_is_given(problem):
    solved = problem.evaluate(TWO_CIRCLES)
    names = ["x4", "x5", *(["m", "n"] if problem is LINE else ["xm", "ym", "radius"])]
    given = problem.with_parameters(coupler_point=[solved[n] for n in names]).evaluate(TWO_CIRCLES)
    for name in problem.returns:
        assert given[name] == pytest.approx(solved[name])


def test_a_circle_point_within_the_limits_goes_before_a_more_exact_one():
    points = of.analyze(CIRCLE, "coupler-points", TWO_CIRCLES)["circles"].sort_values("rel_error")
    exact, other = points.itertuples()
    assert exact.joint_distance < 1 < other.joint_distance
    for limit, expected in ((0.25, exact), (1, other), (9, exact)):
        problem = CIRCLE.with_parameters(min_joint_distance=limit, min_speed_ratio=-1)
        assert problem.evaluate(TWO_CIRCLES)["x4"] == pytest.approx(expected.x4)
        found = of.analyze(problem, "structural-error", TWO_CIRCLES)
        assert found["x4"] == pytest.approx(expected.x4)


def test_example_1_has_complex_circle_points_and_says_so():
    result = CIRCLE.evaluate("paper")
    assert (result["status"], result["feasible"]) == ("ok", False)
    assert "x5 = -61.55 ± 54.79i" in of.analyze(CIRCLE, "coupler-points").text
    with pytest.raises(of.InputError, match="complex"):
        of.analyze(CIRCLE, "coupler-curve")


def test_mechanisms_derived_from_example_1_with_the_papers_slip():
    slip = CIRCLE.with_parameters(coupler_point=[-1.0696, 0.3985, -1.1040, 0.3985, 0.6212])
    crank, link = of.analyze(slip, "derived")["mechanisms"].itertuples()
    assert (crank.x2, crank.x4, crank.x5) == pytest.approx((1.1414, -0.9229, -0.3438), abs=2e-4)
    assert (link.x2, link.x4, link.x5) == pytest.approx((2.0927, 1.1259, -0.1875), abs=2e-4)
    assert (link.x3, link.pivot_x, link.pivot_y) == pytest.approx((0.6710, 2.1040, -0.3985))
    assert (link.psi0_deg, link.psin_deg) == pytest.approx((-7.31, 97.96), abs=0.01)
    assert link.max_error == pytest.approx(0.0025, abs=1e-4)
    assert link.assembles and not crank.assembles


def test_a_derived_crank_turns_fully_if_it_assembles_all_the_way_round():
    cases = [
        (LINE, None),
        (LINE, design_of(0.35, 2.26, 2.74, 123, 110)),
        (CIRCLE, design_of(0.16, 1.35, 0.6, 235, 118)),
    ]
    tables = [of.analyze(problem, "derived", design)["mechanisms"] for problem, design in cases]
    rows = [row for table in tables for row in table.itertuples()]
    assert {row.turns_fully for row in rows} == {True, False}
    for row in rows:
        if row.kind == "four-bar":
            base = FourBar(row.x1, row.x2, row.x3, complex(row.pivot_x, row.pivot_y), 1)
        else:
            base = SliderCrank(row.x1, row.x2, row.x3, np.radians(row.slider_normal_deg), 1)
        assert np.isfinite(base.poses(np.radians(range(360))).direction).all() == row.turns_fully


def test_the_coupler_curve_is_closed_and_holds_the_working_range():
    traces = {trace.name: trace for trace in of.analyze(LINE, "coupler-curve")["curve"].data}
    curve, working, line = (
        np.array(traces[name].x) + 1j * np.array(traces[name].y)
        for name in ("coupler curve", "working range", "exact path")
    )
    assert curve[0] == pytest.approx(curve[720])
    assert working[[0, -1]] == pytest.approx(curve[[220, 460]])
    assert line.imag == pytest.approx(0.31316 * line.real + 1.66561, abs=1e-4)


def test_a_crank_that_only_rocks_is_animated_over_its_range():
    frames = of.analyze(LINE, "animation", design_of(0.8, 0.7, 0.7, 20, 60))["animation"].frames
    assert (frames[0].name, frames[-1].name) == ("20", "80")


@pytest.mark.parametrize(
    ("parameter", "value", "constraint"),
    [
        ("max_rel_error", 0.001, "rel_error"),
        ("min_transmission_deg", 20, "transmission"),
        ("max_link_ratio", 3, "link_ratio"),
        ("min_speed_ratio", 0.9, "speed_ratio"),
        ("min_joint_distance", 1, "joint_distance"),
    ],
)
def test_each_limit_acts(parameter, value, constraint):
    result = LINE.with_parameters(**{parameter: value}).evaluate()
    assert [name for name in LINE.constraints if result[f"margin.{name}"] < 0] == [constraint]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"path": "arc"}, "line, circle"),
        ({"coupler_point": [1, 2, 3]}, r"\[x4, x5, m, n\]"),
        ({"coupler_point": [1, 2, 3, "x"]}, "coupler_point .*number"),
        ({"path": "circle", "coupler_point": [1, 2, 3, 4, 0]}, "radius"),
    ],
)
def test_a_bad_parameter_is_named(parameters, cause):
    with pytest.raises(of.InputError, match=cause):
        of.get_problem("path-generator", **parameters)


@pytest.mark.parametrize(
    ("design", "options", "cause"),
    [
        ({"x2": 3}, {}, "does not assemble"),
        ({}, {"branch": 0}, "branch"),
        ({}, {"pivot": 1}, "pivot is a point"),
        ({}, {"pivot": [1, 0], "slider_normal_deg": 90}, "not both"),
        ({}, {"point": 2}, "here there is one"),
    ],
)
def test_an_analysis_names_what_is_wrong(design, options, cause):
    with pytest.raises(of.InputError, match=cause):
        of.analyze(LINE, "derived", design, **options)
