"""Solids made of boxes, with their supports and loads, and their meshes. Units: mm, N, MPa."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

import optfw as of
from optfw_problems.drill_press.fe import scikit_fem

Span = tuple[float, float]
Box = tuple[Span, Span, Span]  # x, y, z; one with no thickness is a face, an edge or a point

ANYWHERE = (-np.inf, np.inf)
MOST_CELLS = 5000
# Faces closer than this share a grid plane: a thinner cell would spoil the solution's precision.
SNAP = 0.05
_MOST_GRID_CELLS = 200 * MOST_CELLS


@dataclass(frozen=True)
class Load:
    """A vertical traction on the surface within `patch`; upward is positive.

    `force` is spread evenly. `moment` varies linearly with x, and lifts the side of greater x.
    """

    patch: Box
    force: float
    moment: float = 0.0


@dataclass(frozen=True)
class Solid:
    """A union of boxes. `supports` hold the nodes in a box along the named axes, such as "xz".

    A `mirrored` solid lists its half y ≥ 0, and the loads on the whole.
    """

    boxes: tuple[Box, ...]
    supports: tuple[tuple[Box, str], ...]
    cases: Mapping[str, tuple[Load, ...]]
    modulus: float
    poisson: float
    mirrored: bool = False


def hexahedra(solid: Solid, size: float) -> Any:
    """A tensor grid through all box faces and patch edges, less the cells outside the solid."""
    patches = [load.patch for loads in solid.cases.values() for load in loads]
    planes = [_planes([box[axis] for box in (*solid.boxes, *patches)]) for axis in range(3)]
    cuts = [np.maximum(1, np.ceil(np.diff(along) / size - 1e-9)) for along in planes]
    if np.log([count.sum() for count in cuts]).sum() > np.log(_MOST_GRID_CELLS):
        raise _too_fine(size, "far more")
    grid = [_divided(along, counts) for along, counts in zip(planes, cuts, strict=True)]

    middles = np.array(np.meshgrid(*((g[1:] + g[:-1]) / 2 for g in grid), indexing="ij"))
    filled = np.any([within(middles, box, 0.0) for box in solid.boxes], axis=0)
    if filled.sum() > MOST_CELLS:
        raise _too_fine(size, f"{filled.sum():,}")

    skfem = scikit_fem()
    corners = (
        skfem.ElementHex1.doflocs.astype(int).T[:, :, None] + np.array(filled.nonzero())[:, None]
    )
    shape = [len(g) for g in grid]
    used, cells = np.unique(np.ravel_multi_index(tuple(corners), shape), return_inverse=True)
    points = np.array([g[i] for g, i in zip(grid, np.unravel_index(used, shape), strict=True)])
    return skfem.MeshHex(points, cells.reshape(8, -1))


def within(points: np.ndarray, box: Box, slack: float = SNAP) -> np.ndarray:
    """Which points lie in the box; coordinates are on the first axis."""
    inside = [
        (x >= low - slack) & (x <= high + slack) for x, (low, high) in zip(points, box, strict=True)
    ]
    return np.all(inside, axis=0)


def _planes(spans: list[Span]) -> np.ndarray:
    kept: list[float] = []
    for position in sorted(end for span in spans for end in span if np.isfinite(end)):
        if not kept or position - kept[-1] > SNAP:
            kept.append(position)
    return np.array(kept, dtype=float)


def _divided(planes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    pieces = [
        np.linspace(start, end, int(count), endpoint=False)
        for (start, end), count in zip(pairwise(planes), counts, strict=True)
    ]
    return np.concatenate([*pieces, planes[-1:]])


def _too_fine(size: float, count: str) -> of.InputError:
    return of.InputError(
        f"a mesh holds at most {MOST_CELLS:,} cells, and mesh_size {size:g} mm gives {count}; "
        "choose a larger size"
    )
