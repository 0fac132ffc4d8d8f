import numpy as np
import pytest

import optfw as of
from optfw_problems._shared.linkages.plane import unit
from optfw_problems.spatial_dwell import rssr

PROBLEM = of.get_problem("spatial-dwell")
AT_90 = {"phi1_deg": 110, "phi3_deg": 255, "delta_phi_deg": 19, "psi1_deg": 70, "f": 1.263}


@pytest.mark.parametrize(("swing", "f"), [(140, 1.2), (90, 1.0)])
def test_the_rssr_closes_in_space_and_swings_as_asked(swing, f):
    links, chi0, _ = rssr.synthesize(np.radians(swing), f)
    theta = np.linspace(0, np.pi, 181)
    moving = rssr.motion(links, unit(theta))
    chi = np.unwrap(np.angle(moving.direction))
    pin = np.array([1 - links.a * np.cos(theta), f + 0 * theta, links.a * np.sin(theta)])
    coupler = pin - links.c * np.array([np.cos(chi), np.sin(chi), 0 * chi])
    assert np.linalg.norm(coupler, axis=0) == pytest.approx(links.b)
    along_velocity = coupler[1] * np.cos(chi) - coupler[0] * np.sin(chi)
    assert moving.transmission == pytest.approx(abs(along_velocity) / links.b)
    assert unit(chi[[0, -1]]) == pytest.approx(unit(chi0 + np.radians([swing, 0])))


def test_curves_are_derivatives_of_each_other_and_give_the_outputs():
    problem = PROBLEM.with_parameters(swing_deg=90, dwell_deg=120)
    turn, result = of.analyze(problem, "curves", AT_90)["turn"], problem.evaluate(AT_90)
    psi, theta = np.radians(turn[["psi_deg", "theta_deg"]].to_numpy().T)
    for values, rate in ((psi, turn["omega"]), (turn["omega"], turn["alpha"])):
        assert abs(np.gradient(values, theta) - rate)[1:-1].max() < 2e-3
    assert psi == pytest.approx(psi[::-1])
    assert np.degrees(psi[[0, 360]]) == pytest.approx([70, 160])
    dwell = turn["psi_deg"][turn["theta_deg"].between(120, 240)]
    assert result["dwell_osc_deg"] == pytest.approx(np.ptp(dwell), abs=1e-3)
    assert result["deviation_deg"] == pytest.approx((turn["mu_deg"] - 90).abs().max(), abs=1e-2)
    assert result["velocity_ratio"] == pytest.approx(result["peak_velocity"] / (2 * 90 / 120))


@pytest.mark.parametrize(
    ("parameter", "value", "constraint"),
    [
        ("max_deviation_deg", 44, "deviation"),
        ("min_transmission", 0.71, "transmission"),
        ("max_link_ratio", 5, "link_ratio"),
        ("max_dwell_osc_deg", 3, "dwell_osc"),
        ("max_swing_error_deg", 1, "swing_error"),
    ],
)
def test_each_limit_acts(parameter, value, constraint):
    result = PROBLEM.with_parameters(**{parameter: value}).evaluate()
    assert [name for name in PROBLEM.constraints if result[f"margin.{name}"] < 0] == [constraint]


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"phi1_deg": 70, "phi3_deg": 280}, "at most 175"),
        ({"psi1_deg": 120}, "no positive length"),
    ],
)
def test_a_six_bar_that_cannot_run_is_infeasible_and_analyses_say_why(design, cause):
    result = PROBLEM.evaluate(PROBLEM.design(design))
    assert (result["status"], result["feasible"]) == ("ok", False)
    with pytest.raises(of.InputError, match=cause):
        of.analyze(PROBLEM, "curves", design)


@pytest.mark.parametrize("name", ["swing_deg", "dwell_deg"])
def test_a_bad_parameter_is_named(name):
    with pytest.raises(of.InputError, match=name):
        of.optimize(PROBLEM.with_parameters(**{name: 0}), "sobol", budget=8)


def test_the_planar_synthesis_gives_the_printed_links():
    found = of.analyze(PROBLEM.with_parameters(swing_deg=90), "planar-synthesis", AT_90)
    assert found.values == pytest.approx({"a2": 1.696, "a3": 2.032, "a4": 0.854}, abs=1e-3)
    assert "No such" in of.analyze(PROBLEM, "planar-synthesis", {"psi1_deg": 120}).text


def test_three_printed_designs_just_miss_the_limits():
    table = of.analyze(PROBLEM, "swing-sweep")["designs"]
    assert table["swing_deg"][~table["feasible"]].tolist() == [60, 80, 140]
    with pytest.raises(of.InputError, match="give a budget"):
        of.analyze(PROBLEM, "swing-sweep", swings=[65])


def test_searches_improve_on_the_printed_designs():
    found = of.analyze(PROBLEM, "swing-sweep", swings=125, budget=1000)["designs"].iloc[0]
    assert found["feasible"] and found["dwell_osc_deg"] < 2.811
    assert 0.41 < of.analyze(PROBLEM, "paper-search", budget=1500)["paper_objective"] < 0.45


def test_type_2_passes_its_design_positions():
    chi = of.analyze(PROBLEM, "type-2")["turn"]["chi_deg"]
    assert [chi[0], chi[360], chi.max()] == pytest.approx([-147, -97, -94.5], abs=1e-3)
    with pytest.raises(of.InputError, match="no centric crank-rocker"):
        of.analyze(PROBLEM, "type-2", mu_min_deg=80)


def test_type_2_dwells_worse_than_type_1():
    found = of.analyze(PROBLEM, "type-2-sweep", swings=[80], budget=2500)["designs"].iloc[0]
    assert found["feasible"] and 2 * 1.980 < found["dwell_osc_deg"] < 12
    inputs = found["output_swing_deg":"offset"].to_dict()
    again = of.analyze(PROBLEM, "type-2", **inputs)
    assert again["dwell_osc_deg"] == pytest.approx(found["dwell_osc_deg"])
