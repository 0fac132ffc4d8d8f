import numpy as np
import pytest

import optfw as of

PROBLEM = of.get_problem("variable-stroke")
CCW = dict(zip(PROBLEM.design(), (56, 92, 1.35, 1.1, 60, "ccw"), strict=True))


def test_the_example_to_more_digits_than_are_printed():
    result = PROBLEM.evaluate("paper")
    expected = {"s_e2": 2.5999, "c2": 1.6473, "b2": 0.3510, "b3": 0.6568, "stroke_1": 1}
    assert {name: result[name] for name in expected} == pytest.approx(expected, abs=2e-4)
    angles = result["alpha_deg"], result["deviation_2_deg"]
    assert angles == pytest.approx((-35.141, 37.020), abs=0.002)
    route = of.analyze(PROBLEM, "paper-route")
    assert route["alpha_deg"] == pytest.approx(-35.143, abs=0.002)
    assert route["b1"] == pytest.approx(0.99876, abs=1e-4)


def test_turning_the_other_way_beats_the_example():
    result = PROBLEM.with_parameters(max_overtravel=1e-6).evaluate(CCW)
    assert result["feasible"]
    assert [result[name] for name in PROBLEM.objectives] == pytest.approx([30, 5.42, 30.6], 2e-3)


@pytest.mark.parametrize("ratio", [0.3, 0.45, 0.8])
def test_the_stroke_ratio_is_met_and_the_paper_route_leads_back(ratio):
    problem = PROBLEM.with_parameters(stroke_ratio=ratio)
    result = problem.evaluate(CCW)
    assert (result["stroke_1"], result["stroke_2"]) == pytest.approx((1, ratio), abs=1e-9)
    route = of.analyze(problem, "paper-route", CCW, s_e2=result["s_e2"], start_alpha_deg=25)
    assert (route["alpha_deg"], route["b1"]) == pytest.approx((result["alpha_deg"], 1.1))


def test_the_joints_close_every_loop_in_both_positions():
    result = PROBLEM.evaluate(CCW)
    joints = of.analyze(PROBLEM, "drawing", CCW, crank_angle=70)["joints"].set_index("joint")
    links = {"OD": "b1", "OA": "b2", "AB": "b3", "DB": "b4", "DC": "a2", "CS": "a3"}
    for position, control in ((1, 0), (2, result["alpha_deg"])):
        at = joints[f"x_{position}"] + 1j * joints[f"y_{position}"]
        for (start, end), name in links.items():
            assert abs(at[start] - at[end]) == pytest.approx(result[name])
        bell_crank = np.angle((at["B"] - at["D"]) / (at["C"] - at["D"]), deg=True)
        assert bell_crank == pytest.approx(result["bell_crank_angle_deg"])
        assert (at["S"].imag, np.angle(at["D"], deg=True)) == pytest.approx((result["c1"], control))


def test_exact_rates_agree_with_finite_differences():
    found, result = of.analyze(PROBLEM, "curves"), PROBLEM.evaluate()
    turn = found["turn"]
    for n in (1, 2):
        slope = np.gradient(turn[f"x_{n}"], np.radians(1))
        assert abs(slope - turn[f"velocity_{n}"])[1:-1].max() < 1e-3
        peak = turn[f"acceleration_{n}"].abs().max()
        assert peak == pytest.approx(result[f"peak_acceleration_{n}"], rel=1e-3)
        deviation = (turn[f"mu_{n}_deg"] - 90).abs().max()
        assert deviation == pytest.approx(result[f"deviation_{n}_deg"], abs=1e-3)
    theta = found["transmission"].data[1].x
    assert (min(theta), max(theta)) == pytest.approx((24.86, 74.86), abs=0.01)


def test_the_calibration_runs_from_one_stroke_to_the_other():
    settings = of.analyze(PROBLEM, "calibration")["settings"]
    assert settings["stroke"].iloc[[0, -1]].tolist() == pytest.approx([1, 0.4695], abs=2e-4)
    assert settings["deviation_deg"].iloc[-1] == pytest.approx(37.02, abs=0.002)
    assert "At 1 of 2 angles" in of.analyze(PROBLEM, "calibration", angles=[0, -90]).text


@pytest.mark.parametrize(
    ("parameter", "value", "constraint"),
    [
        ("max_deviation_deg", 39, "deviation"),
        ("max_link_ratio", 5, "link_ratio"),
        ("max_overtravel", 1e-6, "overtravel"),
    ],
)
def test_each_limit_acts(parameter, value, constraint):
    result = PROBLEM.with_parameters(**{parameter: value}).evaluate()
    assert [name for name in PROBLEM.constraints if result[f"margin.{name}"] < 0] == [constraint]


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"theta_e1_deg": 170}, "no positive length"),
        ({"theta_e1_deg": 20, "s_e1": 0.8}, "behind the arm"),
        ({"mu_min_deg": 75}, "no centric crank-rocker"),
        ({"s_e1": 0.8}, "no control angle"),
    ],
)
def test_a_mechanism_that_cannot_run_is_infeasible_and_analyses_say_why(design, cause):
    result = PROBLEM.evaluate(PROBLEM.design(design))
    assert (result["status"], result["feasible"]) == ("ok", False)
    with pytest.raises(of.InputError, match=cause):
        of.analyze(PROBLEM, "curves", design)


def test_bad_input_is_named():
    with pytest.raises(of.InputError, match="stroke_ratio must be above 0 and below 1"):
        of.optimize(PROBLEM.with_parameters(stroke_ratio=1), "sobol", budget=8)
    with pytest.raises(of.InputError, match="no control link"):
        of.analyze(PROBLEM, "paper-route", s_e2=9)
