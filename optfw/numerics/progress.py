"""How much some new points add to a front, as a measure of a search's progress."""

import moocore
import numpy as np

from optfw.numerics.dominance import extent, first_front
from optfw.numerics.hypervolume import bounding_sides, volume_gain

_REFERENCE = 1.2
_MOST_EXACT_OBJECTIVES = 3
_SAMPLED = 8
_NEGLIGIBLE = 1e-7


def progress(front: np.ndarray, points: np.ndarray) -> float:
    """The gain in hypervolume, scaled to the new front; for one objective, in its value."""
    if not len(points):
        return 0.0
    if front.shape[1] == 1:
        gain = float(front.min() - points.min())
        return gain if gain > _NEGLIGIBLE * abs(front.min()) else 0.0
    both = np.vstack([front, points])
    best = first_front(both)
    new = best[best >= len(front)]
    if not len(new):
        return 0.0
    ideal, span = extent(both[best], both)
    both = (both - ideal) / span
    front = both[: len(front)]
    if front.shape[1] <= _MOST_EXACT_OBJECTIVES:
        after, before = (moocore.hypervolume(f, ref=_REFERENCE) for f in (both[best], front))
        return max(float(after - before), 0.0)
    sample = both[new[:: -(-len(new) // _SAMPLED)]]
    sides = np.maximum(bounding_sides(sample, front), 1e-12)
    gains = [volume_gain(*pair, front) for pair in zip(sample, sides, strict=True)]
    return float(np.mean(gains) * len(new))
