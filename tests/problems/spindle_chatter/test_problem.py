from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm, solve_banded

import optfw as of
from optfw_problems._shared.beams.section import area, second_moment, shear_coefficient
from optfw_problems._shared.beams.timoshenko import Bearing, Joint
from optfw_problems.spindle_chatter import stability
from optfw_problems.spindle_chatter.dynamics import assembly, chain, receptance
from optfw_problems.spindle_chatter.model import GRID
from optfw_problems.spindle_chatter.parameters import DEFAULTS, EXAMPLE, PAPER_DESIGN

PROBLEM = of.get_problem("spindle-chatter")
VALUES = {**DEFAULTS, **PAPER_DESIGN}


def single_mode(frequency, natural=1400.0, damping=0.02, stiffness=2e6):
    ratio = frequency / natural
    return 1 / (stiffness * (1 - ratio**2 + 2j * damping * ratio))


def test_fitted_and_missed_figures_are_not_counted_as_matches(reproduced):
    verdicts = reproduced(PROBLEM.name).set_index("quantity")["verdict"]
    assert "MISMATCH" not in set(verdicts)
    assert set(verdicts.index[verdicts == "fitted"]) == {
        "tool mode, 60 mm",
        "spindle mode, 60 mm",
        "spindle mode, 70 mm",
        "tallest pocket, 60 mm",
        "nominal_depth at 10000 rpm, 60 mm",
    }
    assert (verdicts == "assumed").sum() == 6
    assert verdicts["gain of 80 over 70 mm at 17000 rpm"] == "match"
    assert verdicts["peak_compliance, 60 to 70 mm"] == "not reproduced"
    assert verdicts["tool mode with Table 1's tool_stiffness"] == "erratum"


def test_the_response_agrees_with_finite_elements():
    frequencies = np.array([1.0, 456.0, 900.0, 1220.0, 1404.0, 3000.0])
    by_elements = [_finite_element_response(2 * np.pi * f) for f in frequencies]
    np.testing.assert_allclose(receptance(VALUES, frequencies), by_elements, rtol=3e-3)


def _finite_element_response(omega, size=2.5e-4):
    """Linear Timoshenko elements with one shear point, in a banded matrix."""
    blocks, springs = [], {}
    for part in chain(assembly(VALUES), VALUES):
        if isinstance(part, Bearing):
            springs[2 * len(blocks)] = part.stiffness + 1j * omega * part.damping
        elif isinstance(part, Joint):
            rates = np.array(part[0::2]) + 1j * omega * np.array(part[1::2])
            blocks.append(np.kron([[1, -1], [-1, 1]], np.diag(rates)))
        else:
            count = round(part.length / size)
            h, tube = part.length / count, (part.outer_diameter, part.inner_diameter)
            modulus = part.youngs_modulus * (1 + 1j * part.loss_factor)
            shear = shear_coefficient(*tube, 0.3) * modulus / 2.6 * area(*tube)
            curvature, slip = np.array([0, -1, 0, 1]) / h, np.array([-1 / h, -0.5, 1 / h, -0.5])
            stiffness = modulus * second_moment(*tube) * np.outer(curvature, curvature)
            stiffness = stiffness + shear * np.outer(slip, slip)
            mass = np.kron([[2, 1], [1, 2]], np.diag([area(*tube), second_moment(*tube)])) / 6
            blocks += [h * (stiffness - omega**2 * part.density * mass)] * count
    blocks = np.array(blocks)
    band = np.zeros((7, 2 * len(blocks) + 2), dtype=complex)
    for row, column in np.ndindex(4, 4):
        band[3 + row - column, column + 2 * np.arange(len(blocks))] += blocks[:, row, column]
    for position, rate in springs.items():
        band[3, position] += rate
    force = np.zeros(band.shape[1])
    force[-2] = 1
    return solve_banded((3, 3), band, force)[-2]


@pytest.mark.parametrize(
    ("mode", "immersion", "speed"), [("down", 0.25, 9000), ("up", 0.4, 13000), ("up", 1.0, 11000)]
)
def test_the_depth_limit_separates_stable_from_unstable_cuts_in_time(mode, immersion, speed):
    cut = stability.Cut(4, *stability.contact_arc(immersion, mode), 796e6, 0.212)
    z = stability.oriented_response(single_mode(GRID), cut)
    limit = stability.depth_limit(GRID, z, cut, np.array([speed]))[0][0]
    assert (
        _growth_per_tooth(cut, speed, 0.9 * limit) < 1 < _growth_per_tooth(cut, speed, 1.12 * limit)
    )


def _growth_per_tooth(cut, speed, depth, steps=60):
    """The largest Floquet multiplier of the time-periodic cut, by semi-discretisation."""
    natural, step = 2 * np.pi * 1400, 60 / (cut.teeth * speed * steps)
    state = np.eye(4 + 2 * steps)  # x, y, their rates / natural, then ever older x and y
    for i in range(steps):
        within = (i + (np.arange(8) + 0.5) / 8) / steps
        phi = (2 * np.pi / cut.teeth * (within[:, None] + np.arange(cut.teeth))).ravel()
        phi = phi[(phi > cut.start_angle) & (phi < cut.exit_angle)]
        radial, tangential = (
            np.array([np.sin(phi), np.cos(phi)]),
            np.array([np.cos(phi), -np.sin(phi)]),
        )
        force = -(tangential + cut.radial_ratio * radial) @ radial.T / 8
        force *= depth * cut.tangential_coefficient / 2e6
        system = np.zeros((6, 6))
        system[:2, 2:4] = np.eye(2)
        system[2:4] = np.hstack([force - np.eye(2), -0.04 * np.eye(2), -force])
        delayed = (state[-2:] + state[-4:-2]) / 2
        ahead = expm(system * natural * step)[:4] @ np.vstack([state[:4], delayed])
        state = np.vstack([ahead, state[:2], state[4:-2]])
    return np.abs(np.linalg.eigvals(state)).max()


def test_a_slot_without_radial_force_has_the_closed_form_limit():
    slot = PROBLEM.with_parameters(radial_depth=12, radial_ratio=0, teeth=3)
    exact = 2 / (3 * 796e6 * np.abs(receptance(VALUES, GRID).imag).max())
    assert slot.evaluate()["absolute_depth"] == pytest.approx(1000 * exact)


def test_lobes_crowd_onto_the_absolute_limit_at_low_speed():
    outputs = PROBLEM.evaluate({**PAPER_DESIGN, "spindle_speed": 5.0})
    assert outputs["nominal_depth"] == pytest.approx(outputs["absolute_depth"], rel=2e-3)


def test_up_milling_turns_the_forces_but_leaves_the_depths_of_a_round_spindle():
    down, up = (
        of.analyze(PROBLEM.with_parameters(milling_mode=mode), "lobes", overhangs=70, step=2000)
        for mode in ("down", "up")
    )
    assert up["contact_arc_degrees"] == pytest.approx([0, 60])
    assert down["contact_arc_degrees"] == pytest.approx([120, 180])
    cos, sin = np.cos(np.radians(120)), np.sin(np.radians(120))
    turn = np.array([[cos, sin], [-sin, cos]])
    np.testing.assert_allclose(turn @ up["directional_matrix"] @ turn.T, down["directional_matrix"])
    assert up["nominal_depth"] == pytest.approx(down["nominal_depth"])


@pytest.mark.parametrize("name", [n for n, v in DEFAULTS.items() if not isinstance(v, str)])
def test_every_numeric_parameter_acts(name):
    before = PROBLEM.evaluate()
    after = PROBLEM.with_parameters(**{name: DEFAULTS[name] * 1.25}).evaluate()
    watched = ["removal_rate", "margin.static_compliance", "margin.critical_speed_ratio"]
    assert [after[key] for key in watched] != pytest.approx(
        [before[key] for key in watched], rel=1e-6
    )


def test_a_soft_material_is_cut_over_the_whole_flute():
    outputs = PROBLEM.with_parameters(tangential_coefficient=1e6).evaluate()
    assert outputs["stable_depth"] == 53
    assert outputs["removal_rate"] == pytest.approx(53 * 3 * 0.1 * 4 * 10)


def test_random_designs_order_their_depths_and_are_mostly_feasible():
    table = of.optimize(PROBLEM, driver="sobol", budget=64, initial=[]).evaluations
    assert (table["absolute_depth"] <= table["stable_depth"]).all()
    assert (table["stable_depth"] <= table["nominal_depth"]).all()
    np.testing.assert_allclose(
        table["reach"], 65 + table["holder_extension"] + table["tool_overhang"]
    )
    assert 0.65 < table["feasible"].mean() < 0.95


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"milling_mode": "dwon"}, "did you mean 'down'"),
        ({"teeth": 2.5}, "teeth must be a whole number"),
        ({"radial_depth": 13}, "cannot exceed tool_diameter"),
        ({"tool_stiffness": 0}, "tool_stiffness must be a number above 0"),
        ({"bearing_damping": -1}, "bearing_damping must be"),
    ],
)
def test_a_bad_parameter_is_refused(parameters, message):
    with pytest.raises(of.InputError, match=message):
        PROBLEM.with_parameters(**parameters).evaluate()


def test_an_overhang_shorter_than_the_flutes_fails_that_design_alone():
    table = PROBLEM.with_parameters(flute_length=65).evaluate(list(PROBLEM.baselines.values()))
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    assert table["error"][1] == "tool_overhang must be at least 65 mm"


def test_the_example_study_holds_the_example_assembly():
    study = of.load_study(Path(__file__).parents[3] / "studies" / "spindle-chatter-example.toml")
    assert dict(study.problem.parameters) == DEFAULTS | EXAMPLE
