import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh, expm

from optfw_problems._shared.beams.bernoulli import Cantilever
from optfw_problems._shared.beams.peaks import find_peaks
from optfw_problems._shared.beams.section import area, second_moment, shear_coefficient
from optfw_problems._shared.beams.sweep import swept_receptance
from optfw_problems._shared.beams.timoshenko import (
    Bearing,
    Joint,
    Segment,
    end_receptance,
    transfer_matrix,
)

E, RHO, NU = 200e9, 7800.0, 0.3


def steel(length, outer, inner=0.0, loss=0.003):
    return Segment(length, outer, inner, E, RHO, NU, loss)


def test_shear_coefficient_has_cowpers_limits():
    assert shear_coefficient(1, 0, NU) == pytest.approx(6 * (1 + NU) / (7 + 6 * NU))
    assert shear_coefficient(1, 1, NU) == pytest.approx(2 * (1 + NU) / (4 + 3 * NU))


@pytest.mark.parametrize("frequency", [1.0, 800.0, 6000.0, 60000.0])
def test_transfer_matrix_is_the_exponential_of_the_beam_equations(frequency):
    omega, modulus = 2 * np.pi * frequency, E * (1 + 0.003j)
    section, moment = area(0.06, 0.03), second_moment(0.06, 0.03)
    s = 2 * (1 + NU) / (shear_coefficient(0.06, 0.03, NU) * modulus * section)
    m, j = RHO * section * omega**2, RHO * moment * omega**2
    system = np.array(
        [[0, 1, s, 0], [0, 0, 0, 1 / (modulus * moment)], [-m, 0, 0, 0], [0, -j, -1, 0]]
    )
    scale = np.array([0.1, 1, 1e7, 1e6])
    exact = expm(0.1 * system * scale / scale[:, None]) * scale[:, None] / scale
    ours = transfer_matrix(steel(0.1, 0.06, 0.03), np.array([omega]))[:, :, 0]
    np.testing.assert_allclose(ours, exact, rtol=1e-7)


def test_static_compliance_adds_bending_shear_and_the_joint():
    ground = [Bearing(1e18, 0), steel(0.001, 1.0, loss=0), Bearing(1e18, 0)]
    chain = [*ground, Joint(2e7, 0, 3e5, 0), steel(0.08, 0.02, loss=0)]
    shear = shear_coefficient(0.02, 0, NU) * E / (2 * (1 + NU)) * area(0.02, 0)
    exact = 0.08**3 / (3 * E * second_moment(0.02, 0)) + 0.08 / shear + 1 / 2e7 + 0.08**2 / 3e5
    assert end_receptance(chain, np.array([1.0]))[0] == pytest.approx(exact, rel=5e-3)


def test_a_very_long_rod_responds_as_a_semi_infinite_one():
    # βL is near 800: an unguarded product of transfer matrices would overflow.
    omega = 2 * np.pi * np.linspace(990, 1000, 100)
    rigidity = E * (1 + 0.1j) * second_moment(0.002, 0)
    beta = (RHO * area(0.002, 0) * omega**2 / rigidity) ** 0.25
    ours = swept_receptance([steel(16.0, 0.002, loss=0.1)], omega)
    np.testing.assert_allclose(ours, -(1 + 1j) / (rigidity * beta**3), rtol=5e-3)


@settings(max_examples=25, deadline=None)
@given(
    sizes=st.lists(st.tuples(st.floats(0.005, 0.6), st.floats(0.005, 0.1)), min_size=2, max_size=5),
    stiffness=st.floats(5, 9),
    damping=st.sampled_from([0.0, 30.0, 1e5]),
    step=st.sampled_from([0.25, 4.0, 40.0]),
)
def test_the_quick_sweep_equals_the_exact_solution(sizes, stiffness, damping, step):
    first, *rest = (steel(*size) for size in sizes)
    chain = [first, Bearing(10**stiffness, damping), Joint(1e6, damping, 1e5, damping), *rest]
    omega = 2 * np.pi * (5 + step * np.arange(600))
    ours = swept_receptance(chain, omega, also=[3.0])
    np.testing.assert_allclose(ours, end_receptance(chain, np.append(omega, 3.0)), rtol=1e-6)
    assert (ours.imag < 1e-9 * np.abs(ours)).all()  # a passive structure absorbs energy


@pytest.mark.parametrize("root_stiffness", [1e2, 4e7])
@pytest.mark.parametrize("clamped", [False, True])
def test_cantilever_modes_solve_the_assembled_matrices(root_stiffness, clamped):
    rng, count, h = np.random.default_rng(1), 12, 0.25
    rigidities, masses = rng.uniform(1e6, 9e6, count), rng.uniform(5, 30, count)
    beam = Cantilever(count * h, rigidities, masses, root_stiffness, {1: 500.0, 10: 40.0})
    element = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    element = element * np.outer([1, h, 1, h], [1, h, 1, h]) / h**3
    stiffness, mass = np.zeros_like(beam.mass), beam.mass.copy()
    for e, rigidity in enumerate(rigidities):
        stiffness[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += rigidity * element
    stiffness[1, 1] += root_stiffness
    mass[-2, -2] += 7.0
    free = slice(2 if clamped else 1, None)
    inverse_squares = eigh(mass[free, free], stiffness[free, free], eigvals_only=True)

    modes = beam.modes(6, clamped=clamped, tip_mass=7.0)
    np.testing.assert_allclose(modes.omega, inverse_squares[::-1][:6] ** -0.5, rtol=1e-6)
    np.testing.assert_allclose(modes.shapes.T @ mass @ modes.shapes, np.eye(6), atol=1e-6)


def test_a_uniform_cantilever_has_the_textbook_roots():
    beam = Cantilever(1.0, np.ones(40), np.full(40, 1 / 40), 1.0, {})
    roots = beam.modes(3, clamped=True).omega ** 0.5
    np.testing.assert_allclose(roots, [1.875104, 4.694091, 7.854757], rtol=2e-6)


def test_a_peak_is_at_the_vertex_on_an_uneven_grid():
    x = np.array([0.0, 1.0, 2.5, 3.0, 7.0])
    peaks = find_peaks(x, -((x - 2.2) ** 2))
    np.testing.assert_allclose(np.ravel(peaks), [2.2, -0.09])
