"""The material package: its three solvers against each other and against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import optfw as of
from optfw_problems._shared.plasticity.curve import Curve, constants_from_curve
from optfw_problems._shared.plasticity.material import ALL_RULES, RULES, Material, Q
from optfw_problems._shared.plasticity.multiaxial import integrate
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.tensors import equivalent_strain, von_mises
from optfw_problems._shared.plasticity.uniaxial import Bar, cyclic_curve
from optfw_problems.cyclic_plasticity.load_paths import circle

ROOT_3 = math.sqrt(3)
every_rule = pytest.mark.parametrize("rule", ALL_RULES)


def metal(rule):
    """Nothing at its default, a fractional χ, and the terms out of order."""
    return Material(rule, 180, (150, 2500, 600), (110, 25, 45), 2.5, 0.4, 0.2, 205e3, 0.31)


@every_rule
def test_exact_uniaxial_solution_equals_the_general_integrator(rule):
    stresses = [-240, 330, 300, 340, -150, -150, 20, -290]
    general = integrate(metal(rule), {"stress_xx": stresses})
    exact = list(map(Bar(metal(rule)).load, stresses))
    assert exact == pytest.approx(general.plastic_strain[1:, 0], abs=2e-8)

    strains = [0.006, 0.001, 0.0015, 0.02, -0.004]
    general = integrate(metal(rule), {"strain_xx": strains})
    exact = list(map(Bar(metal(rule)).stretch, strains))
    assert exact == pytest.approx(general.stress[1:, 0], abs=2e-3)
    assert np.abs(general.stress[:, 1:]).max() < 1e-9


@every_rule
def test_planar_solution_equals_the_general_integrator(rule):
    history = {"stress_xx": [190] + [230, 150] * 2, "stress_xy": [20] + [130, -90] * 2}
    plastic = integrate(metal(rule), history).plastic_strain
    general = plastic[:, 0] + 2j * plastic[:, 3] / ROOT_3
    upper, lower = ratchet(metal(rule), 190 + 20j * ROOT_3, 40 + 110j * ROOT_3, 2)
    assert upper == pytest.approx(general[2::2], rel=3e-3)
    assert lower == pytest.approx(general[3::2], rel=3e-3)


def test_planar_solution_copes_with_a_stiff_term_beside_a_soft_one():
    material = Material("jiang_sehitoglu", 150, (20000, 5), (60, 200), chi=20)
    general = integrate(material, {"stress_xx": [80] * 3, "stress_xy": [0, 170, -170]})
    _, lower = ratchet(material, 80, 170j * ROOT_3, 1)
    assert lower[0].real == pytest.approx(general.plastic_strain[-1, 0], rel=1e-3)


@every_rule
def test_backward_euler_tends_to_the_converged_solution_under_mixed_control(rule):
    history = {"stress_xx": [120, 120, 120], "strain_xy": [0, 0.003, -0.003]}
    exact = integrate(metal(rule), history)
    coarse, fine = (integrate(metal(rule), history, n, "backward_euler") for n in (8, 64))
    errors = [abs(each.backstresses[-1] - exact.backstresses[-1]).max() for each in (coarse, fine)]
    assert errors[1] < min(errors[0] / 4, 1.0)
    for response in (exact, fine):
        assert response.strain[-1, 3] == pytest.approx(-0.003)
        assert response.stress[-1, 0] == pytest.approx(120)
        overstress = response.stress[-1] - response.backstresses[-1].sum(axis=0)
        assert von_mises(overstress) == pytest.approx(180, rel=1e-4)


def test_backward_euler_halves_a_step_that_does_not_converge():
    history = {"stress_xx": [135, 135, 135], "stress_xy": [0, 145, -145]}
    end = integrate(Material("chaboche_threshold"), history, 1, "backward_euler")
    assert von_mises(end.stress[-1] - end.backstresses[-1].sum(axis=0)) == pytest.approx(200)


@every_rule
def test_cyclic_curve_is_the_tip_of_the_settled_loop(rule):
    stress = float(cyclic_curve(metal(rule), np.array(0.004)))
    strain, bar = 0.004 + stress / 205e3, Bar(metal(rule))
    tips = [bar.stretch(sign * strain) for sign in (1, -1) * 150]
    assert tips[-2:] == pytest.approx([stress, -stress], abs=0.01)


def test_power_law_table_matches_its_closed_forms():
    strain = np.geomspace(1e-6, 0.2, 30)
    u = Q * 300 * strain
    plain = cyclic_curve(Material("jiang_sehitoglu", c=(300,), r=(100,)), strain)
    assert plain == pytest.approx(200 + Q * 100 * np.tanh(u), abs=2e-4)
    bar = Bar(Material("ohno_wang", c=(300,), r=(100,), chi=1))  # dY/du = 1 - Y²
    for y in (0.01, 0.5, 0.999):
        assert bar.load(200 + Q * 100 * y) == pytest.approx(math.atanh(y) / (Q * 300), rel=1e-5)


def test_one_chaboche_term_ratchets_at_the_closed_form_rate():
    peaks, _ = ratchet(Material("chaboche", c=(200,), r=(160,)), 60, 260, 3)
    a = Q * 160
    assert peaks[2] - peaks[1] == pytest.approx(math.log(a**2 / (a**2 - 120**2)) / (Q * 200))


def test_chaboche_on_the_circle_matches_the_closed_form():
    steel = Material("chaboche")
    c, r = np.array(steel.c), np.array(steel.r)

    def z(q):
        return steel.radius + (r * c * q / (c * q + 1j)).sum()

    q = brentq(lambda q: abs(z(q) * 1.28 / 190e3 - 1j * q) - 0.004 * Q, 0, 0.005)
    assert circle(steel)[1] == pytest.approx(Q * abs(z(q)), rel=1e-3)


def test_mroz_flows_on_its_last_surface_when_strain_is_prescribed():
    material = metal("mroz")
    end = integrate(material, {"stress_xx": [100, 100], "strain_xy": [0, 0.03]})
    assert von_mises(end.stress[-1]) == pytest.approx(material.saturation_stress)
    assert end.stress[-1, 0] == pytest.approx(100)


def test_pressure_and_the_choice_of_axes_do_not_change_the_flow():
    pulled = integrate(Material(), {"stress_xx": [350, -250]})
    swing = np.array([175, -125])  # the same tension at 45°, under 500 MPa all round
    turned = {"stress_yy": swing - 500, "stress_zz": swing - 500, "stress_yz": swing}
    pressed = integrate(Material(), {"stress_xx": [-500, -500], **turned})
    expected = equivalent_strain(pulled.plastic_strain)
    assert equivalent_strain(pressed.plastic_strain) == pytest.approx(expected, rel=1e-5)


@settings(max_examples=60, deadline=None)
@given(
    rule=st.sampled_from(RULES),
    terms=st.lists(st.tuples(st.floats(0.5, 4.3), st.floats(1, 200)), min_size=1, max_size=5),
    chi=st.floats(0, 20),
    strains=st.lists(st.floats(-0.05, 0.05), min_size=1, max_size=8),
)
def test_stress_follows_strain_and_stays_within_saturation(rule, terms, chi, strains):
    material = Material(rule, c=[10**c for c, _ in terms], r=[r for _, r in terms], chi=chi)
    bar, mirrored = Bar(material), Bar(material)
    for strain in strains:
        stress, change = bar.stress, strain - bar.strain
        assert (bar.stretch(strain) - stress) * change >= -1e-9
        assert abs(bar.stress) <= material.saturation_stress + 1e-6
        assert mirrored.stretch(-strain) == pytest.approx(-bar.stress, abs=1e-5)


def test_recipe_puts_the_multilinear_curve_through_its_points():
    points = Curve(np.array([0.001, 0.004, 0.02]), np.array([400.0, 480, 560]))
    c, r = constants_from_curve(points, 320)
    reached = cyclic_curve(Material("mroz", 320, c, r), points.plastic_strain)
    assert reached == pytest.approx(points.stress)
    with pytest.raises(of.InputError, match="concave"):
        constants_from_curve(points._replace(stress=np.array([330.0, 480, 560])), 320)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"stress_xx": [430]}, "collapses"),
        ({"stress_xx": [430], "strain_xy": [0.01]}, "collapses"),
        ({"stress_xx": [1], "strain_xx": [0.1]}, "not both"),
        ({"strain_xx": [2]}, "fraction"),
        ({"stres_xx": [2]}, "did you mean 'stress_xx'"),
        ({"stress_xx": [0] * 200_001}, "more than 200000 steps"),
    ],
)
def test_an_impossible_history_is_refused(history, message):
    with pytest.raises(of.InputError, match=message):
        integrate(Material(), history)
