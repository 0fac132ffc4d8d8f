import numpy as np
import pandas as pd
import pytest

import optfw as of

PROBLEM = of.get_problem("harvester-linkage")
OTHER = {"frame": 0.5, "crank": 0.09, "coupler": 0.33, "rocker": 0.4, "link": 0.11}
CHANGED = {
    "stroke": 0.09,
    "crank_speed": 60.0,
    "friction_force": 150.0,
    "cutting_force": 700.0,
    "knife_mass": 2.0,
    "density": 2700.0,
    "bar_thickness": 0.015,
    "bar_width": 0.04,
    "gravity": 1.6,
    "n_positions": 90,
}


def test_outputs_of_the_thesis_design():
    expected = {
        "torque_std": 18.6680,
        "transmission_angle": 61.0285,
        "joint_force_peak": 2735.06,
        "torque_mean": 22.6382,
        "torque_cv": 82.462,
        "torque_peak": 56.525,
        "torque_min": -1.0925,
        "energy_fluctuation": 30.370,
        "linkage_mass": 1.36497,
        "output_arm": 0.295697,
        "pivot_height": 0.266541,
        "swing_angle": 14.8061,
        "frame_angle": 119.0169,
        "link_angle": 1.8537,
        "gamma_min": 84.4506,
        "gamma_max": 99.2567,
        "grashof_margin": 0.1143,
        "knife_offset": 0.038931,
        "time_ratio": 1.08578,
        "knife_speed_peak": 4.0976,
        "knife_accel_peak": 464.29,
        "shaking_force_peak": 73.325,
        "rocker_stress": 596.28,
    }
    result = PROBLEM.evaluate("paper")
    assert result["feasible"]
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=5e-5)


def test_the_study_finds_the_219_mechanisms(repository):
    result = of.load_study(repository / "studies/harvester-linkage.toml").run()
    table = result.evaluations
    assert (len(table), table["feasible"].sum(), len(result.front)) == (8575, 219, 31)
    assert (table["status"] == "ok").all()
    at_the_limit = table[table["transmission_angle"] == 60]
    assert len(at_the_limit.groupby(["frame", "crank", "coupler", "rocker"])) == 6
    assert at_the_limit["feasible"].sum() == 22


def test_the_thesis_search_counts_what_each_constraint_removes():
    found = of.analyze(PROBLEM, "thesis-search")
    assert found["removed"]["removed"].tolist() == [5940, 2345, 0, 0, 0, 71]
    assert len(found["mechanisms"]) == 219
    assert found["mechanisms"]["torque_mean"].between(22.54, 22.69).all()


def test_motion_power_and_momentum_agree_away_from_the_defaults():
    problem, count = PROBLEM.with_parameters(**CHANGED), 7200
    table = of.analyze(problem, "cycle", OTHER, angles=np.arange(count) * 360 / count)["cycle"]
    step = 2 * np.pi / count / CHANGED["crank_speed"]
    pairs = {"x": "v", "v": "acceleration"} | {f"omega{k}": f"alpha{k}" for k in (3, 4, 6)}
    for name, rate in pairs.items():
        slope = (np.roll(table[name], -1) - np.roll(table[name], 1)) / (2 * step)
        assert abs(slope - table[rate]).max() < 1e-5 * table[rate].abs().max()
    assert np.ptp(table["x"]) == pytest.approx(0.09)
    assert table["power_residual"].abs().max() < 1e-8
    assert table["Tin"].mean() == pytest.approx(0.09 * (150 + 700 * 2 / 3) / np.pi)
    # Over a turn the frame carries the weight and nothing more.
    mass = problem.evaluate(OTHER)["linkage_mass"] + 2.0
    assert table[["K1y", "K2y", "K3"]].sum(axis=1).mean() == pytest.approx(-1.6 * mass)


@pytest.mark.parametrize("name", CHANGED)
def test_every_parameter_acts(name):
    changed = PROBLEM.with_parameters(**{name: CHANGED[name]}).evaluate()
    assert changed["torque_std"] != pytest.approx(PROBLEM.evaluate()["torque_std"], rel=1e-5)


def test_limits_act():
    result = PROBLEM.with_parameters(min_transmission_angle=62, max_link_angle=1.5).evaluate()
    broken = [name for name in PROBLEM.constraints if result[f"margin.{name}"] < 0]
    assert broken == ["transmission", "link_slope", "gamma_low", "gamma_high"]


def test_a_parameter_may_become_a_variable():
    parameters = {k: v for k, v in PROBLEM.parameters.items() if k != "bar_width"}
    variables = [*PROBLEM.variables, of.Real("bar_width", 0.01, 0.05, unit="m")]
    wide = PROBLEM.replace(parameters=parameters, variables=variables, baselines={})
    designs = pd.DataFrame([PROBLEM.design() | {"bar_width": width} for width in (0.02, 0.04)])
    alone = PROBLEM.with_parameters(bar_width=0.04).evaluate()["rocker_stress"]
    assert wide.evaluate(designs)["rocker_stress"].tolist() == pytest.approx([596.283, alone])


def test_a_link_that_cannot_reach_the_knife_is_infeasible_by_degrees():
    short, shorter = (PROBLEM.evaluate(PROBLEM.design({"link": f})) for f in (0.002, 0.001))
    assert short["status"] == shorter["status"] == "ok"
    assert 0 < short["violation"] < shorter["violation"]
    assert np.isnan(short["torque_std"])


def test_a_change_point_is_infeasible_without_the_transmission_limit():
    problem = PROBLEM.replace(constraints={"grashof": PROBLEM.constraints["grashof"]})
    result = problem.evaluate(PROBLEM.design({"crank": 0.1524}))
    assert (result["status"], result["feasible"]) == ("ok", False)


def test_drawing_and_curves():
    joints = of.analyze(PROBLEM, "drawing", OTHER, crank_angle=40)["joints"].set_index("joint")
    at = joints["x"] + 1j * joints["y"]
    links = [("A0", "B0"), ("A0", "A"), ("A", "B"), ("B0", "B"), ("C", "D")]
    assert [abs(at[p] - at[q]) for p, q in links] == pytest.approx(list(OTHER.values()))
    assert np.angle(at["A"], deg=True) == pytest.approx(40)
    curves = of.analyze(PROBLEM, "curves")
    assert max(curves["cutting_force"].data[1].y) == pytest.approx(1300)
    assert max(max(trace.y) for trace in curves["joint_forces"].data) == pytest.approx(2735.06)
    assert max(curves["motion"].data[3].y) == pytest.approx(56.525, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [("stroke", 0), ("density", -1), ("n_positions", 2.5), ("n_positions", 10**9)],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(of.InputError, match=name):
        of.optimize(PROBLEM.with_parameters(**{name: value}), "sobol", budget=8)


@pytest.mark.parametrize(
    ("design", "options", "cause"),
    [
        ({"crank": 0.19}, {}, "no crank-rocker"),
        ({"link": 0.001}, {}, "reach the knife"),
        ({}, {"angles": ["north"]}, "angles .*number"),
        ({}, {"angles": []}, "angles .*1 to"),
    ],
)
def test_an_analysis_names_what_is_wrong(design, options, cause):
    with pytest.raises(of.InputError, match=cause):
        of.analyze(PROBLEM, "cycle", design, **options)
