"""The design matrix: normalizing, pairing, ordering and classing it. No model is called here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Pair = tuple[int, int]  # a requirement's row and its design parameter's column
_COST_OF_ZERO = 1e6  # larger in size than the logarithm of any float
_TIE = 1e-9
# A parameter hardly moves a requirement below this elasticity, or this share of the row's largest.
LEAST_ELASTICITY, _LEAST_SHARE = 0.05, 0.1


@dataclass(frozen=True)
class Coupling:
    """What a matrix of elasticities says about independence.

    Attributes:
        pairs: each requirement with its own design parameter, in adjustment order.
        blocks: the pairs in groups that must be solved jointly, in the order to solve them.
        weights: each entry of the paired, ordered matrix over the largest of its row.
        residual: the largest weight above the diagonal, which no other order makes smaller.
        factor: what a sweep multiplies the error by, near the solution.
        unmoved, idle: the rows and the columns that are all zero.
        insensitive: the other rows in which no entry is strong enough to make a pair.
        unpaired, spare: the remaining rows and columns that have no partner.
    """

    kind: Literal["uncoupled", "decoupled", "coupled"]
    threshold: float
    pairs: list[Pair]
    blocks: list[list[Pair]]
    weights: np.ndarray
    residual: float
    factor: float
    reangularity: float
    semangularity: float
    unmoved: list[int]
    idle: list[int]
    insensitive: list[int]
    unpaired: list[int]
    spare: list[int]

    @property
    def pattern(self) -> np.ndarray:
        """Mask of the entries of `weights` that count."""
        return _pattern(self.weights, self.threshold)


def significant(elasticities: np.ndarray, threshold: float) -> np.ndarray:
    """Mask of the entries that are strong enough to advise setting a requirement by them."""
    size = np.abs(elasticities)
    largest = size.max(axis=1, keepdims=True, initial=0.0)
    return (size >= LEAST_ELASTICITY) & (size >= min(threshold, _LEAST_SHARE) * largest)


def couple(elasticities: np.ndarray, threshold: float, *, advice: bool = False) -> Coupling:
    """Pair, order and class a finite matrix: rows are requirements, columns design parameters.

    A solver can use any slope that is not zero. As `advice`, only significant entries make pairs.
    """
    usable = significant(elasticities, threshold) if advice else elasticities != 0
    pairs = pair(elasticities * usable)
    pairs = [pairs[place] for place in _adjustment_order(_weights(paired(elasticities, pairs)))]
    ordered = paired(elasticities, pairs)
    weights = _weights(ordered)
    pattern = _pattern(weights, threshold)
    residual = float(np.triu(weights, 1).max(initial=0.0))

    moved, moving = elasticities.any(axis=1), elasticities.any(axis=0)
    settable = usable.any(axis=1)
    unpaired = sorted(set(np.flatnonzero(settable).tolist()) - {row for row, _ in pairs})
    spare = sorted(set(np.flatnonzero(moving).tolist()) - {column for _, column in pairs})
    kind: Literal["uncoupled", "decoupled", "coupled"] = "coupled"
    if pairs and not unpaired and residual < threshold:
        kind = "decoupled" if pattern.sum() > len(pairs) else "uncoupled"
    return Coupling(
        kind,
        threshold,
        pairs,
        [[pairs[place] for place in block] for block in _blocks(pattern)],
        weights,
        residual,
        _convergence_factor(ordered),
        *angularities(ordered),
        np.flatnonzero(~moved).tolist(),
        np.flatnonzero(~moving).tolist(),
        np.flatnonzero(moved & ~settable).tolist(),
        unpaired,
        spare,
    )


def pair(elasticities: np.ndarray) -> list[Pair]:
    """The pairing with the largest product of elasticities. A zero entry makes no pair."""
    from scipy.optimize import linear_sum_assignment

    size = np.abs(elasticities)
    cost = -np.log(size, out=np.full(size.shape, -_COST_OF_ZERO), where=size > 0)
    rows, columns = linear_sum_assignment(cost)
    return [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if size[i, j] > 0]


def paired(matrix: np.ndarray, pairs: Sequence[Pair]) -> np.ndarray:
    """The square matrix that has these pairs on its diagonal."""
    return matrix[[row for row, _ in pairs]][:, [column for _, column in pairs]]


def angularities(square: np.ndarray) -> tuple[float, float]:
    """Reangularity and semangularity of a paired matrix. Both are 1 only if it is diagonal."""
    if not len(square):
        return np.nan, np.nan
    directions = square / np.linalg.norm(square, axis=0)
    cosines = np.triu(directions.T @ directions, 1)
    sines = np.sqrt(np.maximum(1 - cosines**2, 0.0))
    return float(sines.prod()), float(np.abs(directions.diagonal()).prod())


def _weights(square: np.ndarray) -> np.ndarray:
    return np.abs(square) / np.abs(square).max(axis=1, keepdims=True, initial=0.0)


def _pattern(weights: np.ndarray, threshold: float) -> np.ndarray:
    return (weights >= threshold) | np.eye(len(weights), dtype=bool)


def _adjustment_order(weights: np.ndarray) -> list[int]:
    """Next comes the requirement that the parameters still to be set disturb least."""
    disturbance = weights * ~np.eye(len(weights), dtype=bool)
    unplaced, order = list(range(len(weights))), []
    while unplaced:
        worst = disturbance[unplaced][:, unplaced].max(axis=1)
        order.append(unplaced.pop(int(np.argmax(worst <= worst.min() + _TIE))))
    return order


def _blocks(pattern: np.ndarray) -> list[list[int]]:
    """The strongly connected components, each after those that it depends on."""
    depends = pattern.copy()
    for middle in range(len(depends)):
        depends |= depends[:, [middle]] & depends[[middle], :]
    unplaced, blocks = np.ones(len(depends), dtype=bool), []
    while unplaced.any():
        ready = unplaced & ~(depends & ~depends.T & unplaced).any(axis=1)
        first = int(ready.argmax())
        blocks.append(np.flatnonzero(depends[first] & depends[:, first]).tolist())
        unplaced[blocks[-1]] = False
    return blocks


def _convergence_factor(ordered: np.ndarray) -> float:
    if not len(ordered):
        return np.nan
    sweep = np.linalg.solve(np.tril(ordered), np.triu(ordered, 1))
    return float(np.abs(np.linalg.eigvals(sweep)).max())
