"""The Hessian of a Lagrangian, from the changes of the Jacobian along recent steps."""

from collections import deque

import numpy as np

_MOST_NUMBERS = 4_000_000
_LEAST_PAIRS, _MOST_PAIRS = 6, 150
_LEAST_CURVATURE = 0.2


class Curvature:
    """Damped BFGS, rebuilt from the stored steps whenever it is needed.

    Whole Jacobians are kept, not gradients of one Lagrangian. So the steps stay useful when the
    multipliers change, and when the search turns to another point of the front.
    """

    def __init__(self, responses: int, size: int) -> None:
        pairs = min(_MOST_NUMBERS // (responses * size), 15 * size, _MOST_PAIRS)
        self._pairs: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=max(pairs, _LEAST_PAIRS))

    def __len__(self) -> int:
        return len(self._pairs)

    def add(self, step: np.ndarray, change: np.ndarray) -> None:
        """Take in a step, and how the Jacobian changed along it."""
        if length := np.linalg.norm(step):
            self._pairs.append((step / length, change / length))

    def clear(self) -> None:
        """Forget all steps."""
        self._pairs.clear()

    def hessian(self, multipliers: np.ndarray, least: float) -> np.ndarray:
        """For this weighted sum of the responses. `least` stands in where it has no curvature."""
        steps = np.array([step for step, _ in self._pairs])
        changes = np.array([multipliers @ change for _, change in self._pairs])
        hessian = np.diag(np.maximum(_diagonal(steps, changes), least))
        for step, change in zip(steps, changes, strict=True):
            expected = hessian @ step
            old, new = step @ expected, step @ change
            if not old > 0:
                break
            if new < _LEAST_CURVATURE * old and new < 1e-4 * np.linalg.norm(change) + least:
                share = (1 - _LEAST_CURVATURE) * old / (old - new)
                change, new = share * change + (1 - share) * expected, _LEAST_CURVATURE * old
            hessian += change[:, None] * (change / new) - expected[:, None] * (expected / old)
        return hessian


def _diagonal(steps: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The matrix that BFGS starts from.

    A variable whose slope changes in step with itself alone gets its own curvature, so a separable
    model of many variables converges in a few steps. The others share the typical curvature.
    """
    recency = 0.6 ** np.arange(len(steps))[::-1]
    along = np.abs((steps * changes).sum(axis=1)) + 1e-300
    common = np.exp(recency @ np.log(along) / recency.sum())
    # Steps across a kink show huge curvature, which must not stiffen the directions along it.
    common = min(common, 10 * max(along.min(), 1e-9 * common))
    moved, changed = recency @ steps**2 + 1e-300, recency @ changes**2 + 1e-300
    agreement = np.maximum(recency @ (steps * changes), 0) / np.sqrt(moved) / np.sqrt(changed)
    trust = (moved @ agreement / moved.sum()) ** 4 * agreement**2
    own = np.clip(np.sqrt(changed) / np.sqrt(moved), 1e-4 * common, 1e4 * common)
    return np.asarray(common ** (1 - trust) * own**trust)
