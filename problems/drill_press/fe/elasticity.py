"""Linear elasticity on 20-node hexahedra with 3×3×3 Gauss points. Units: mm, N, MPa."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from optfw_problems.drill_press.fe import scikit_fem
from optfw_problems.drill_press.fe.shapes import SNAP, Load, Solid, hexahedra, within

_EXACT_DEGREE = 5  # of three Gauss points


@dataclass(frozen=True)
class Field:
    """A solid's answer to one load case. Of a mirrored solid, the arrays cover the half.

    Attributes:
        nodes, displacements, loads, reactions: shape (3, nodes); the mesh's corners come first.
        cell_stress: the largest von Mises stress at a Gauss point of each cell.
        mean_deflection: the work of all loads over the largest total force, up or down.
    """

    mesh: Any
    mirrored: bool
    nodes: np.ndarray
    displacements: np.ndarray
    loads: np.ndarray
    reactions: np.ndarray
    cell_stress: np.ndarray
    mean_deflection: float

    @property
    def displacement(self) -> float:
        """The largest at a node."""
        return float(np.linalg.norm(self.displacements, axis=0).max())

    @property
    def stress(self) -> float:
        """The largest von Mises stress."""
        return float(self.cell_stress.max())

    @property
    def imbalance(self) -> float:
        """The vertical force that loads and reactions leave over, relative to the loads."""
        return float(abs((self.loads + self.reactions)[2].sum()) / np.abs(self.loads).sum())


def solve(solid: Solid, size: float) -> dict[str, Field]:
    """Every load case of a solid, on cells no longer than `size`."""
    from scipy.sparse.linalg import splu

    skfem = scikit_fem()
    mesh = hexahedra(solid, size)
    # One scalar basis serves all three components: a vector basis takes ten times as long.
    basis = skfem.Basis(mesh, skfem.ElementHexS2(), intorder=_EXACT_DEGREE)
    shear = solid.modulus / (2 * (1 + solid.poisson))
    stiffness = _stiffness(basis, shear, lame=2 * shear * solid.poisson / (1 - 2 * solid.poisson))

    held = _held(solid, basis.doflocs)
    free = np.flatnonzero(~held)
    factors = splu(
        stiffness[free][:, free].tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    halves = 2 if solid.mirrored else 1
    fields = {}
    for name, case in solid.cases.items():
        loads, moved = np.zeros((2, 3, basis.N))
        loads[2] = sum(_nodal_forces(basis, load) for load in case) / halves
        moved.flat[free] = factors.solve(loads.flat[free])
        reactions = np.where(held, (stiffness @ moved.ravel()).reshape(3, -1) - loads, 0.0)
        stress = _von_mises(basis, moved, shear).max(axis=1)
        force = max(sum(max(sign * load.force, 0) for load in case) for sign in (1, -1))
        mean = halves * float(np.vdot(loads, moved)) / force
        fields[name] = Field(
            mesh, solid.mirrored, basis.doflocs, moved, loads, reactions, stress, mean
        )
    return fields


def _stiffness(basis: Any, shear: float, lame: float) -> Any:
    """Block (i, j) is ∫ λ ∂ᵢv ∂ⱼu + μ ∂ⱼv ∂ᵢu + μ δᵢⱼ ∇v·∇u."""
    from scipy.sparse import bmat

    products = {}
    for i, j in combinations_with_replacement(range(3), 2):
        form = scikit_fem().BilinearForm(lambda u, v, _, i=i, j=j: v.grad[i] * u.grad[j])
        products[i, j] = form.assemble(basis)
        products[j, i] = products[i, j].T
    blocks = [[lame * products[i, j] + shear * products[j, i] for j in range(3)] for i in range(3)]
    laplacian = sum(products[i, i] for i in range(3))
    for i in range(3):
        blocks[i][i] = blocks[i][i] + shear * laplacian
    return bmat(blocks, format="csr")


def _held(solid: Solid, nodes: np.ndarray) -> np.ndarray:
    held = np.zeros(nodes.shape, dtype=bool)
    for box, axes in solid.supports:
        # Less than half the thinnest cell, or a mid-side node next to the support would be held.
        inside = within(nodes, box, SNAP / 4)
        for axis in axes:
            held["xyz".index(axis)] |= inside
    if solid.mirrored:
        held[1] |= np.abs(nodes[1]) < SNAP / 4
    return held


def _nodal_forces(basis: Any, load: Load) -> np.ndarray:
    skfem, mesh = scikit_fem(), basis.mesh
    surface = mesh.boundary_facets()
    corners = mesh.p[:, mesh.facets[:, surface]]
    loaded = surface[within(corners, load.patch).all(axis=0)]
    patch = skfem.FacetBasis(mesh, basis.elem, facets=loaded, intorder=_EXACT_DEGREE)

    x, areas = np.asarray(patch.global_coordinates())[0], patch.dx
    traction = load.force / areas.sum()
    if load.moment:
        offset = x - np.average(x, weights=areas)
        traction = traction + load.moment * offset / (offset**2 * areas).sum()
    return skfem.LinearForm(lambda v, _: traction * v).assemble(patch)


def _von_mises(basis: Any, displacements: np.ndarray, shear: float) -> np.ndarray:
    gradient = np.array([basis.interpolate(component).grad for component in displacements])
    strain = (gradient + gradient.swapaxes(0, 1)) / 2
    deviator = strain - np.eye(3)[:, :, None, None] * np.trace(strain) / 3
    return 2 * shear * np.sqrt(1.5 * (deviator**2).sum(axis=(0, 1)))
