"""The steps of sequential quadratic programming (SQP), from one linearization in the unit cube."""

from typing import NamedTuple

import numpy as np

from optfw.numerics.quadratic_program import solve_quadratic

# Broken constraints beyond the worst so many have to wait for a later step.
_MOST_RESTORED = 150


class Step(NamedTuple):
    """A move, and the multipliers of the pieces of the goal and of the scaled constraints."""

    move: np.ndarray
    weights: np.ndarray
    multipliers: np.ndarray


class Linearization:
    """Minimizes the largest of some pieces, subject to constraints that must be at most 0.

    Attributes:
        slopes: the gradient of each piece.
        scales: the length of each constraint's gradient. Dividing by it turns a constraint's
            value into a distance, so that the user's units do not matter.
        normals: the gradients of the scaled constraints.
    """

    def __init__(self, point: np.ndarray, slopes: np.ndarray, jacobian: np.ndarray) -> None:
        self._point, self.slopes = point, slopes
        lengths = np.linalg.norm(jacobian, axis=1)
        self._movable = lengths > 0
        self.scales = np.where(self._movable, lengths, np.inf)
        self.normals = jacobian / self.scales[:, None]
        self._reach = np.abs(self.normals).sum(axis=1)

    def step(
        self, factor: np.ndarray, pieces: np.ndarray, distances: np.ndarray, radius: float
    ) -> Step | None:
        """The best move within the radius. Constraints that cannot be met in it are relaxed."""
        found = self._solve(factor, pieces, distances, radius)
        if found is None and distances.max(initial=0.0) > 0:
            move = self.restoration(distances, 0.9 * radius)
            left = np.maximum(distances + self.normals @ move, 0.0)
            gained = np.linalg.norm(np.maximum(distances, 0.0)) - np.linalg.norm(left)
            slack = (left > 0) * 0.02 * max(gained, 0.0) / np.sqrt(max((left > 0).sum(), 1))
            found = self._solve(factor, pieces, distances - left - slack, radius)
            if found is None:
                return Step(move, np.full(len(pieces), 1 / len(pieces)), np.zeros(len(distances)))
            # The multipliers of a relaxed problem say little about those of the true one.
            return found._replace(multipliers=np.zeros(len(distances)))
        return found

    def restoration(self, distances: np.ndarray, radius: float) -> np.ndarray:
        """The move within the radius that leaves the least squared violation."""
        size = len(self._point)
        order = np.argsort(-distances, kind="stable")
        broken = order[: (distances > 0).sum()]
        soft, firm = broken[:_MOST_RESTORED], order[len(broken) :]
        rows = np.zeros((len(soft) + len(firm), size + len(soft)))
        rows[:, :size] = self.normals[np.concatenate([soft, firm])]
        rows[: len(soft), size:] = -np.eye(len(soft))
        lower, upper = self._box(self._point, radius)
        unbounded = np.full(len(soft), np.inf)
        found = solve_quadratic(
            np.diag(np.concatenate([np.full(size, 1e3), np.ones(len(soft))])),
            np.zeros(size + len(soft)),
            rows,
            -distances[np.concatenate([soft, firm])],
            np.concatenate([lower, -unbounded]),
            np.concatenate([upper, unbounded]),
        )
        return np.zeros(size) if found is None else found.step[:size]

    def correction(
        self, point: np.ndarray, distances: np.ndarray, overshoot: float
    ) -> np.ndarray | None:
        """The shortest move from `point` that meets constraints which have these values there.

        It aims inside them by `overshoot` times the worst violation, or by less where two limits
        lie closer together than that, as those of an equality do.
        """
        size, worst = len(point), distances.max()
        lower, upper = self._box(point, min(1e3 * worst, 1.0))
        near = self._movable & (distances > -min(1e3 * worst, 1.0) * self._reach)
        margin = overshoot * worst * self._movable
        if overshoot:
            close = np.flatnonzero(near & (distances > -4 * worst))[: 4 * _MOST_RESTORED]
            opposed = self.normals[close] @ self.normals[close].T < -1 + 1e-6
            width = np.where(opposed, -np.add.outer(distances[close], distances[close]), np.inf)
            margin[close] = np.clip(width.min(axis=1, initial=np.inf) / 2.01, 0, margin[close])
        found = solve_quadratic(
            np.eye(size),
            np.zeros(size),
            self.normals[near],
            -(distances + margin)[near],
            lower,
            upper,
        )
        return None if found is None else found.step

    def _solve(
        self, factor: np.ndarray, pieces: np.ndarray, distances: np.ndarray, radius: float
    ) -> Step | None:
        lower, upper = self._box(self._point, radius)
        near = self._movable & (distances > -radius * self._reach)
        rows, limits = self.normals[near], -distances[near]
        multipliers = np.zeros(len(distances))
        if len(pieces) == 1:
            found = solve_quadratic(factor, self.slopes[0], rows, limits, lower, upper)
            if found is None:
                return None
            multipliers[near] = found.multipliers
            return Step(found.step, np.ones(1), multipliers)
        # One more variable bounds all pieces. It needs some curvature, but too little to matter.
        size, count = len(lower), len(pieces)
        unit = np.linalg.norm(self.slopes, axis=1).max() or 1.0
        wider = np.zeros((size + 1, size + 1))
        wider[:size, :size], wider[size, size] = factor, np.sqrt(20 * radius * size**0.5 / unit)
        found = solve_quadratic(
            wider,
            np.append(np.zeros(size), unit),
            np.block(
                [[self.slopes / unit, -np.ones((count, 1))], [rows, np.zeros((len(rows), 1))]]
            ),
            np.concatenate([(pieces.max() - pieces) / unit, limits]),
            np.append(lower, -np.inf),
            np.append(upper, np.inf),
        )
        if found is None or not (total := found.multipliers[:count].sum()) > 0:
            return None
        multipliers[near] = found.multipliers[count:] * unit / total
        return Step(found.step[:size], found.multipliers[:count] / total, multipliers)

    @staticmethod
    def _box(point: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(-point, -radius), np.minimum(1 - point, radius)
