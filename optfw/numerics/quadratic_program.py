"""Strictly convex quadratic programs, as least-distance problems (Lawson and Hanson, ch. 23)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

# A row may be broken by this share of the length of the step.
_ROW_TOLERANCE = 1e-7
_LEAST_RESIDUAL = 1e-13
_ROUNDS = 12


class Solution(NamedTuple):
    """The minimum, and the Lagrange multiplier of each row."""

    step: np.ndarray
    multipliers: np.ndarray


def inverse_factor(hessian: np.ndarray) -> np.ndarray:
    """A matrix `F` with `F @ F.T` the inverse of `hessian`, which is made positive definite."""
    ridge = 0.0
    while True:
        factor, failed = lapack.dpotrf(hessian + np.diag(ridge * hessian.diagonal()))
        if not failed:
            return np.asarray(lapack.dtrtri(factor)[0])
        if ridge > 1:
            return np.eye(len(hessian))
        ridge = max(100 * ridge, 1e-14)


def solve_quadratic(
    factor: np.ndarray,
    gradient: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> Solution | None:
    """Minimize `gradient @ p + p @ H @ p / 2` with `rows @ p <= limits` and `lower <= p <= upper`.

    `factor` is `inverse_factor(H)`, and the rows have about unit length. Only rows that have been
    found broken enter the working set, so thousands of them cost little. None if no `p` is allowed.
    """
    size = len(gradient)
    every = np.vstack([rows, np.eye(size), -np.eye(size)])
    bounds = np.concatenate([limits, upper, -lower])
    free = -factor @ (gradient @ factor)
    step, multipliers = free, np.zeros(len(bounds))
    working = np.isfinite(bounds) if len(bounds) <= 120 else bounds <= 0
    working &= len(bounds) <= 120 or working.sum() <= 3 * size
    for attempt in range(_ROUNDS):
        excess = every @ step - bounds
        broken = excess > _ROW_TOLERANCE * np.abs(step).max()
        if not broken.any():
            return Solution(np.clip(step, lower, upper), multipliers[: len(rows)])
        new = np.flatnonzero(broken & ~working)
        if attempt and not len(new):
            return None
        working[new[np.argsort(-excess[new], kind="stable")[: 2 * size + 20]]] = True
        found = _nearest(factor, free, every[working], bounds[working])
        if found is None:
            return None
        step, multipliers[working] = found
    return None


def _nearest(
    factor: np.ndarray, free: np.ndarray, rows: np.ndarray, limits: np.ndarray
) -> Solution | None:
    """The allowed point that is nearest to `free`, in the metric of the Hessian."""
    normals = rows @ factor
    lengths = np.sqrt((normals**2).sum(axis=1)) + 1e-300
    normals /= lengths[:, None]
    depth = (rows @ free - limits) / lengths
    scale = depth.max()
    system = np.vstack([-normals.T, np.maximum(depth / scale, -1e12)])
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights = nnls(system, target, maxiter=10 * len(rows) + 50)[0]
    except (RuntimeError, ValueError):
        return None
    residual = 1 - system[-1] @ weights
    if not residual > _LEAST_RESIDUAL:
        return None
    weights *= scale / residual
    step = free - factor @ (weights @ normals)
    # A step is often far shorter than `free`, so it has lost digits. Refinement restores them.
    active = weights > 0
    error = (rows[active] @ step - limits[active]) / lengths[active]
    if np.abs(error * lengths[active]).max(initial=0.0) > 1e-12 * np.abs(step).max():
        step -= factor @ np.linalg.lstsq(normals[active], error, rcond=1e-12)[0]
    return Solution(step, weights / lengths)
