"""The design chain and its analyses."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import optfw as of
from optfw_problems.drill_press.model import press_of
from optfw_problems.drill_press.paper.design_chain import chain_checks
from optfw_problems.drill_press.parameters import CATALOGUE

PRESS = of.get_problem("drill-press")
THESIS = PRESS.evaluate("thesis")
OUTPUTS = list(PRESS.returns)
STIFF = PRESS.design(
    {
        "motor": "550W",
        "spindle_bearing": "7202B",
        "hub_bearing": "6204",
        "pulley_diameter": 45,
        "column_diameter": 70,
        "column_wall": 6,
        "base_height": 60,
        "base_wall": 7,
        "table_height": 35,
        "table_wall": 6,
        "head_height": 120,
        "head_wall": 9,
    }
)
RECOMPUTED = {
    "thrust": 1403.9,
    "cutting_torque": 5322.8,
    "spindle_torque": 6150.2,
    "belt_length": 682.22,
    "belt_take_up": 10.59,
    "belt_frequency": 17.873,
    "belt_rating": 578.44,
    "spindle_stress": 45.966,
    "spindle_root_stress": 45.966 * (10.5 / 9) ** 3,
    "spline_pressure": 15.777,
    "spindle_bearing_life": 28671,
    "pinion_root_stress": 161.06,
    "rack_root_stress": 95.767,
    "contact_pressure": 832.06,
    "hand_force": 121.81,
    "lever_stress": 187.43,
    "pinion_shaft_stress": 23.657,
    "bolt_stress": 508.43,
    "mass": 21.003,
    "tip_deflection": 0.59809,
}
RECOMPUTED_CHECKS = {
    "specific cutting force": 6299.2,
    "spindle pulley 4": 49.70,
    "wrap angle": 164.8,
    "3 mm drill: torque": 283.46,
    "3 mm drill: thrust": 323.97,
    "3 mm drill: cutting power": 74.21,
    "base section: centroid": 25.924,
    "base section: second moment": 75725,
    "head section: centroid": 35.423,
    "head section: second moment": 1066131,
    "belt_pull, as printed": 48.02,
    "hub_stress, as printed": 25.85,
    "hub_deflection, as printed": 0.1954e-3,
    "hub_bearing_life, as printed": 263.35e6,
    "base_stress, as printed": 21.29,
    "head_stress, as printed": 5.015,
}


def changed(**parameters):
    return PRESS.with_parameters(**parameters).evaluate("thesis")


def test_the_thesis_design_is_feasible_and_has_its_recomputed_figures():
    assert THESIS["feasible"]
    assert len(PRESS.constraints) == 29
    assert {name: THESIS[name] for name in RECOMPUTED} == pytest.approx(RECOMPUTED, rel=1e-3)


def test_the_printed_figures_are_met_and_no_mistake_counts_as_a_match():
    checks = {check.quantity: check for check in chain_checks()}
    assert [name for name, check in checks.items() if check.verdict == "MISMATCH"] == []
    ours = {name: checks[name].ours for name in RECOMPUTED_CHECKS}
    assert ours == pytest.approx(RECOMPUTED_CHECKS, rel=1e-3)
    verdicts = [checks[name].verdict for name in ("belt_pull", "table_stress", "mass")]
    assert verdicts == ["erratum", "erratum", "fitted"]


@pytest.mark.parametrize("name", PRESS.parameters)
def test_every_parameter_acts(name):
    result = changed(**{name: 0.85 * PRESS.parameters[name]})
    assert any(result[output] != THESIS[output] for output in OUTPUTS)


def test_every_variable_acts():
    for variable in PRESS.variables:
        other = variable.values[-1] if hasattr(variable, "values") else variable.high
        result = PRESS.evaluate(PRESS.design({variable.name: other}))
        assert result["mass"] > THESIS["mass"], variable.name


def test_loads_scale_as_kienzles_law_says():
    assert changed(feed=0.08)["thrust"] == pytest.approx(THESIS["thrust"] * 2**0.7)
    harder = changed(ks11=3100)
    assert harder["tip_deflection"] == pytest.approx(2 * THESIS["tip_deflection"])
    assert harder["spindle_bearing_life"] == pytest.approx(THESIS["spindle_bearing_life"] / 8)


def test_the_added_checks_catch_what_the_thesis_misses():
    strict = changed(peak_safety=2.5)
    assert [name for name in PRESS.constraints if strict[name] > 0] == ["g_table_peak"]
    thin = PRESS.evaluate(PRESS.design({"spindle_bearing": "7200B"}))
    assert thin["g_spindle_stress"] < 0 < thin["g_spindle_root_stress"]


def test_a_batch_equals_its_designs_and_all_are_finite():
    x = PRESS.space.sample(500, np.random.default_rng(0))
    table = PRESS.evaluate(pd.DataFrame(PRESS.space.decode(x)))
    assert np.isfinite(table[OUTPUTS]).all(axis=None)
    assert (table["feasible"] == (table[list(PRESS.constraints)] <= 0).all(axis=1)).all()
    for _, row in table.head(5).iterrows():
        alone = PRESS.evaluate(row)
        assert [alone[name] for name in OUTPUTS] == pytest.approx(list(row[OUTPUTS]))


def test_every_parameter_may_be_an_array():
    arrays = {name: np.array([value, 0.9 * value]) for name, value in PRESS.parameters.items()}
    both = PRESS.model(**PRESS.design(), **arrays)
    second = changed(**{name: values[1] for name, values in arrays.items()})
    for name in OUTPUTS:
        assert list(np.broadcast_to(both[name], 2)) == pytest.approx([THESIS[name], second[name]])


def test_the_belts_strands_carry_the_torque_and_add_up_to_its_pull():
    p = press_of(PRESS.with_parameters(belt_friction=0.3), STIFF)
    small, large = p.motor_pulleys[0] / 2, p.spindle_pulleys[0] / 2
    lean = np.arcsin((large - small) / p.centre_distance)
    grip = np.exp(0.3 * (np.pi - 2 * lean))
    tight, slack = np.linalg.solve([[large, -large], [1, -grip]], [p.spindle_torque, 0])
    assert p.belt_pull == pytest.approx(abs(tight * np.exp(1j * lean) + slack * np.exp(-1j * lean)))
    exact = (
        2 * p.centre_distance * np.cos(lean) + np.pi * (small + large) + 2 * lean * (large - small)
    )
    assert p.belt_length == pytest.approx(exact, rel=1e-4)


def test_a_section_agrees_with_its_width_summed_over_the_height():
    p = press_of(PRESS, STIFF)
    z = np.arange(0.005, 60, 0.01)
    width = 2 * 7 + (129 - 21) * (z > 53) + 20 * (z > 49) + 7 * (z > 20)
    centroid = np.average(z, weights=width)
    inertia = 0.01 * np.sum(width * (z - centroid) ** 2)
    assert (p.base.centroid, p.base.inertia) == pytest.approx((centroid, inertia), rel=1e-6)


def test_the_tip_deflection_stores_the_frames_strain_energy():
    p = press_of(PRESS.with_parameters(throat=130, e_iron=100000, column_length=500), STIFF)
    force, reach = p.thrust, 130 + 35

    def arm(length, section):
        bending = quad(lambda x: (force * x) ** 2 / (2e5 * section.inertia), 0, length)[0]
        return bending + force**2 * length * 2.52 / (2e5 * section.shear_area)

    inertia, area = np.pi * (70**4 - 58**4) / 64, np.pi * (70**2 - 58**2) / 4
    steel = 500 * ((force * reach) ** 2 / inertia + force**2 / area) + 60 * force**2 / (
        np.pi * 7.5**2
    )
    energy = steel / (2 * 210000) + 1.6 * arm(reach, p.base) + 1.7 * arm(122, p.head)
    assert force * p.deflection_on_base / 2 == pytest.approx(energy)


def test_the_worse_set_up_decides():
    low_table = changed(table_drop=357, table_flex_factor=5)
    assert (
        low_table["tip_deflection"] == low_table["deflection_on_table"] > THESIS["tip_deflection"]
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"feed": 0}, "feed .* above 0"),
        ({"workpiece_weight": -1}, "workpiece_weight .* at least 0"),
        ({"e_iron": np.inf}, "e_iron must be a finite number"),
        ({"drill_min": 14}, "drill_min must not exceed drill_max"),
        ({"drill_max": 200}, "rounds to 0 rpm"),
        ({"half_point_angle": 118}, "at most 90"),
        ({"throat": 20}, "throat must be above 32.5"),
        ({"column_wall": 30}, "at most the column's radius"),
        ({"base_height": 15}, "base_height must be above 20"),
        ({"table_wall": 20}, "table_height must be at least table_wall \\+ 4"),
        ({"motor": "900W"}, f"choose from {', '.join(CATALOGUE['motor'][1])}"),
    ],
)
def test_values_that_describe_no_machine_are_refused(values, message):
    with pytest.raises(of.InputError, match=message):
        PRESS.model(**{**PRESS.design(), **PRESS.parameters, **values})


def test_a_search_dominates_the_thesis_design():
    front = of.optimize(PRESS, "nsga2", budget=4000, seed=1).front
    lighter = front[front["mass"] < THESIS["mass"]]
    assert lighter["tip_deflection"].min() < THESIS["tip_deflection"]


def test_the_design_report_agrees_with_the_constraints():
    findings = of.analyze(PRESS, "design-report", STIFF)
    table, result = findings["checks"], PRESS.evaluate(STIFF)
    assert list(table["utilization"] - 1) == pytest.approx([result[n] for n in PRESS.constraints])
    assert table["met"].all() == result["feasible"]
    assert table["demand_as_printed"].isna().sum() == 10


def test_the_design_report_shows_both_versions_and_names_what_fails():
    findings = of.analyze(PRESS, "design-report")
    base = findings["checks"].set_index("check").loc["base_stress"]
    assert [base["demand"], base["demand_as_printed"]] == pytest.approx([60.555, 21.29], rel=1e-3)
    assert findings["least_belt_length_factor"] == pytest.approx(0.73, abs=0.005)
    weak = of.analyze(PRESS, "design-report", {"motor": "250W"})
    assert weak.text.startswith("Not met: motor_power.")
    assert list(weak["utilization"].data[1].x) == ["motor power"]


def test_speeds_give_the_pulley_table_and_the_belt_to_order():
    findings = of.analyze(PRESS, "speeds")
    lengths = list(findings["pulleys"]["belt length (mm)"])
    assert lengths == pytest.approx([682.2, 682.6, 671.8, 661.5, 676.3], abs=0.05)
    assert findings["belt_to_order"] == 700
    slowest = findings["saw"].data[0]
    assert slowest.y[1] / slowest.x[1] == pytest.approx(np.pi * 500 / 1000)
    other = of.analyze(PRESS.with_parameters(drill_max=16), "speeds")
    assert list(other["pulleys"]["speed (rpm)"]) == [400, 925, 1450, 1975, 2500]


def test_drilling_any_hole():
    largest = of.analyze(PRESS, "drilling", depth=30)
    assert largest["largest_drill"] == pytest.approx(13.69, abs=0.005)
    assert largest["feed_power"] == pytest.approx(0.5, abs=0.05)
    assert largest["drilling_time"] == pytest.approx((30 + 13 / 3 + 3) / 20)
    small = of.analyze(PRESS, "drilling", drill=3)
    assert (small["speed"], round(small["power_required"])) == (2500, 84)
    forced = of.analyze(PRESS, "drilling", drill_feed=0.1, speed=300)
    assert "checked for only 1404 N" in forced.text
    at_limit = of.analyze(
        PRESS, "drilling", drill=forced["largest_drill"], drill_feed=0.1, speed=300
    )
    assert at_limit["power_required"] == pytest.approx(350)


@pytest.mark.parametrize("options", [{"drill": 0}, {"speed": "fast"}, {"depth": np.nan}])
def test_drilling_refuses_bad_options(options):
    with pytest.raises(of.InputError, match=f"{next(iter(options))} must be a number above 0"):
        of.analyze(PRESS, "drilling", **options)


def test_frame_diagrams_agree_with_the_chain():
    findings = of.analyze(PRESS, "frame")
    shares = findings["deflections"].query("`work on` == 'base'")["deflection (mm)"]
    assert list(shares) == pytest.approx([0.408, 0.171, 0.015, 0.004], abs=5e-4)
    fibres = findings["fibres"].query("version == 'corrected'")
    for part, stresses in fibres.groupby("part")["stress (MPa)"]:
        assert stresses.abs().max() == pytest.approx(THESIS[f"{part}_stress"])
    base = findings["bending"].query("part == 'base' and version == 'as printed'")
    shear = np.diff(base["moment (N*m)"]) * 1000 / np.diff(base["x (mm)"])
    assert list(np.diff(shear)) == pytest.approx([1233, -1500])


def test_a_belt_that_cannot_reach_round_its_pulleys_is_refused():
    with pytest.raises(of.InputError, match="centre_distance is too short"):
        of.analyze(PRESS.with_parameters(centre_distance=20), "speeds")


def test_each_constraint_agrees_with_its_ratio_of_demand_to_capacity():
    rng = np.random.default_rng(0)
    scaled = {name: value * rng.uniform(0.9, 1) for name, value in PRESS.parameters.items()}
    problem = PRESS.with_parameters(**scaled)
    table = problem.evaluate(pd.DataFrame(PRESS.space.decode(PRESS.space.sample(500, rng))))
    values = {**scaled, **{name: table[name].to_numpy() for name in table}}
    for name, constraint in problem.compiled.constraints.items():
        [(small, large)] = constraint.sides
        assert small(values) / large(values) - 1 == pytest.approx(values[name]), name
    assert table["margin.g_hand_force"].to_numpy() == pytest.approx(
        scaled["hand_force_max"] - values["hand_force"]
    )
