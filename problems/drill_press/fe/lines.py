"""One-dimensional models: the thesis's tapered bar, and the column. Units: mm, N, MPa."""

from typing import NamedTuple

import numpy as np

from optfw_problems.drill_press.fe import scikit_fem
from optfw_problems.drill_press.parameters import Numbers, Press

BAR_LENGTH = 1000.0
_BAR_MODULUS, _BAR_FORCE = 30000.0, 20000.0
_ROOT_AREA, _TAPER = 1000.0, 0.9  # mm², and mm² lost per mm
_COLUMN_ELEMENTS = 21


class Bar(NamedTuple):
    """Displacement at each node, and stress in each element."""

    x: np.ndarray
    displacement: np.ndarray
    stress: np.ndarray


class Column(NamedTuple):
    """The largest stress, and the sideways displacement and slope of the top."""

    stress: float
    displacement: float
    slope: float


def exact_bar(x: Numbers) -> tuple[Numbers, Numbers]:
    """Displacement and stress of the tapered bar in closed form."""
    area = _ROOT_AREA - _TAPER * x
    return _BAR_FORCE / (_BAR_MODULUS * _TAPER) * np.log(_ROOT_AREA / area), _BAR_FORCE / area


def tapered_bar(elements: int) -> Bar:
    """Equal linear elements, fixed at the thick end and pulled at the thin one."""
    x = np.linspace(0, BAR_LENGTH, elements + 1)
    displacement = _pulled_rod(x, _BAR_MODULUS * _ROOT_AREA, _BAR_MODULUS * _TAPER, _BAR_FORCE)
    return Bar(x, displacement, _BAR_MODULUS * np.diff(displacement) / np.diff(x))


def column(p: Press) -> Column:
    """Hermite beam elements, clamped at the foot, with the moment and the tension at the top."""
    skfem = scikit_fem()
    x = np.linspace(0, p.column_length, _COLUMN_ELEMENTS + 1)
    basis = skfem.Basis(skfem.MeshLine(x), skfem.ElementLineHermite())
    rigidity = p.e_steel * p.column_inertia
    bending = skfem.BilinearForm(lambda u, v, _: rigidity * u.hess[0, 0] * v.hess[0, 0])
    sway, slope = basis.nodal_dofs[:, -1]
    load = basis.zeros()
    load[slope] = p.column_moment
    shape = skfem.solve(*skfem.condense(bending.assemble(basis), load, D=basis.nodal_dofs[:, 0]))

    curvature = np.abs(basis.interpolate(shape).hess[0, 0]).max()
    stretch = _pulled_rod(x, p.e_steel * p.column_area, 0.0, p.column_tension)
    strain = (np.diff(stretch) / np.diff(x)).max() + curvature * p.column_diameter / 2
    return Column(float(p.e_steel * strain), float(shape[sway]), float(shape[slope]))


def _pulled_rod(x: np.ndarray, rigidity: float, taper: float, force: float) -> np.ndarray:
    """Nodal displacements of a rod whose axial rigidity falls by `taper` per mm."""
    skfem = scikit_fem()
    basis = skfem.Basis(skfem.MeshLine(x), skfem.ElementLineP1())
    form = skfem.BilinearForm(lambda u, v, w: (rigidity - taper * w.x[0]) * u.grad[0] * v.grad[0])
    load = basis.zeros()
    load[-1] = force
    return skfem.solve(*skfem.condense(form.assemble(basis), load, D=basis.nodal_dofs[:, 0]))
