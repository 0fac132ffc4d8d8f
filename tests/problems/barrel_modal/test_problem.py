import numpy as np
import pytest
from scipy.linalg import eigh

import optfw as of
from optfw_problems.barrel_modal.parameters import DEFAULTS, PAPER_DESIGN
from optfw_problems.barrel_modal.response import BAND
from optfw_problems.barrel_modal.structure import Barrel

PROBLEM = of.get_problem("barrel-modal")
DAMPED = {**PAPER_DESIGN, "absorber_mass": 10.0, "absorber_frequency": 11.5}


def test_no_printed_figure_is_counted_as_reproduced(reproduced):
    table = reproduced(PROBLEM.name)
    assert set(table["verdict"]) == {"fitted", "derived"}
    assert table.loc[table["printed"].notna(), "verdict"].tolist() == ["fitted"] * 5


@pytest.mark.parametrize("parameters", [{}, {"length": 3.5, "modal_damping": 0.05, "bore": 90}])
def test_six_modes_agree_with_the_full_matrices_and_an_absorber_of_its_own(parameters):
    values = DEFAULTS | parameters | DAMPED
    barrel, length = Barrel.from_values(values), values["length"]
    h, outer = length / 40, barrel.diameters()[1]
    element = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    element = element * np.outer([1, h, 1, h], [1, h, 1, h]) / h**3
    stiffness = np.zeros((82, 82))
    for e, moment in enumerate(np.pi / 64 * (outer**4 - (values["bore"] / 1000) ** 4)):
        stiffness[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += 207e9 * moment * element
    stiffness[1, 1] += values["mount_stiffness"]
    stiffness, mass = stiffness[1:, 1:], barrel.beam.mass[1:, 1:]
    squares, shapes = eigh(stiffness, mass)
    damping = mass @ shapes * (2 * values["modal_damping"] * squares**0.5) @ shapes.T @ mass

    link, tuning = np.zeros(82), 2 * np.pi * 11.5
    link[[79, 81]] = -1, 1
    mass, damping, stiffness = (np.pad(matrix, (0, 1)) for matrix in (mass, damping, stiffness))
    mass[81, 81] = 10
    stiffness += 10 * tuning**2 * np.outer(link, link)
    damping += 10 * 2 * 0.15 * tuning * np.outer(link, link)
    rigid = np.append(np.column_stack([barrel.nodes, np.ones(41)]).ravel()[1:], length)
    motion = np.array(
        [
            np.linalg.solve(stiffness + 1j * omega * damping - omega**2 * mass, -mass @ rigid)
            for omega in 2 * np.pi * BAND[::4]
        ]
    )
    deflection, stroke = (
        np.trapezoid(np.abs(y) ** 2, BAND[::4]) ** 0.5
        for y in (motion[:, 79] - length * motion[:, 0], motion @ link)
    )
    ours = PROBLEM.with_parameters(**parameters).evaluate(DAMPED)
    assert ours["muzzle_rms"] == pytest.approx(1000 * deflection, rel=5e-4)
    assert ours["stroke_ratio"] / ours["muzzle_rms_ratio"] == pytest.approx(
        stroke / deflection, rel=5e-4
    )


@pytest.mark.parametrize("name", DEFAULTS)
def test_every_parameter_acts_and_the_bare_barrel_follows_it(name):
    changed = PROBLEM.with_parameters(**{name: DEFAULTS[name] * 1.1})
    watched = ["muzzle_rms", "margin.unbalance", "margin.stroke_ratio"]
    before, after = ([p.evaluate(DAMPED)[key] for key in watched] for p in (PROBLEM, changed))
    assert after != pytest.approx(before, rel=1e-4)
    assert changed.evaluate("as_built")["muzzle_rms_ratio"] == pytest.approx(1, abs=1e-12)


def test_a_rigid_mount_is_a_clamp():
    outputs = PROBLEM.with_parameters(mount_stiffness=1e16).evaluate(DAMPED)
    assert outputs["first_frequency"] == pytest.approx(outputs["clamped_first_frequency"])


def test_an_undamped_absorber_tuned_onto_the_grid_stays_finite():
    outputs = PROBLEM.evaluate(DAMPED | {"absorber_damping": 0, "absorber_frequency": BAND[120]})
    assert 0 < outputs["muzzle_rms_ratio"] < 2


def test_about_six_in_ten_random_designs_are_feasible():
    table = of.optimize(PROBLEM, driver="sobol", budget=128, initial=[]).evaluations
    assert 0.5 < table["feasible"].mean() < 0.7
    assert (table["first_frequency"] < table["clamped_first_frequency"]).all()


def test_bad_parameters_are_refused_and_a_bad_design_fails_alone():
    for name, value in (
        ("bore", 140),
        ("modal_damping", 0),
        ("length", -1),
        ("cradle_inertia", -1),
    ):
        with pytest.raises(of.InputError, match=name):
            PROBLEM.with_parameters(**{name: value}).evaluate()
    outputs = PROBLEM.evaluate(DAMPED | {"absorber_mass": -1})
    assert outputs["error"] == "absorber_mass cannot be negative"


def test_modes_and_response_agree_with_the_model():
    outputs = PROBLEM.evaluate(DAMPED)
    clamped = of.analyze(PROBLEM, "modes", DAMPED, support="clamped", count=2)
    frequencies = clamped["frequencies"]
    assert frequencies["frequency (Hz)"][1] == pytest.approx(outputs["clamped_second_frequency"])
    assert frequencies["as built (Hz)"].tolist() == pytest.approx([10.73, 45.97], rel=1e-3)
    crossings = (np.diff(np.sign(clamped["shapes"].iloc[1:, 1:]), axis=0) != 0).sum(axis=0)
    assert crossings.tolist() == [0, 1]
    peaks = of.analyze(PROBLEM, "response", DAMPED)["amplitudes"].max()
    assert peaks.iloc[2] / peaks.iloc[1] == pytest.approx(outputs["peak_ratio"])


def test_updating_returns_the_defaults_whatever_the_present_values():
    found = of.analyze(PROBLEM.with_parameters(root_diameter=250, cradle_inertia=1), "update")
    for name in ("root_diameter", "midspan_mass", "mount_stiffness", "cradle_inertia"):
        assert found[name] == pytest.approx(DEFAULTS[name], rel=2e-3)


@pytest.mark.parametrize("constants", [(200, 40, 2e7, 900), (135.3, 221, 7e7, 500)])
def test_updating_recovers_another_barrel(constants):
    true = dict(
        zip(
            ("root_diameter", "midspan_mass", "mount_stiffness", "cradle_inertia"),
            constants,
            strict=True,
        )
    )
    outputs = PROBLEM.with_parameters(**true).evaluate("as_built")
    clamped = [outputs["clamped_first_frequency"], outputs["clamped_second_frequency"]]
    mounted = [outputs["first_frequency"], outputs["second_frequency"]]
    found = of.analyze(PROBLEM, "update", clamped=clamped, mounted=mounted)
    assert {name: found[name] for name in true} == pytest.approx(true, rel=1e-3)


def test_updating_says_when_no_barrel_has_the_frequencies():
    found = of.analyze(PROBLEM, "update", mounted=[12, 21])
    assert not found["met"]
    assert "No such barrel" in found.text
    with pytest.raises(of.InputError, match="two rising frequencies"):
        of.analyze(PROBLEM, "update", clamped=[45, 10])
