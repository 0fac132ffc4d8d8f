"""The tested region: where a fit interpolates between trials."""

import numpy as np

from optfw.errors import ModelError, unknown
from optfw.experiments.coding import Coding, Settings, rounded

REGIONS = ("hull", "box")
_MOST_HULL_FACTORS = 5
_MOST_HULL_POINTS = 2000
_ROUNDING = 1e-9
# Trials that lie within this share of the ranges of one plane did not vary across it.
_FLAT = 0.01
# The weight of the condition that the shares of the corners add up to one.
_CONVEXITY = 1e3


class Region:
    """The factors' ranges and, within them, what the trials surround.

    "hull" is the convex hull of the numeric settings, and at each level of a categorical factor
    the ranges tested at that level. With many factors a hull has too many facets to list, so
    each setting is projected onto it instead, by non-negative least squares.
    "box" is the ranges alone, and "trials" the tested settings alone.

    Attributes:
        is_box: whether every setting within the ranges is inside.
        is_projected: whether the hull is known by projection.
        flat_directions: in how many directions the trials did not vary, as factors moved together.
    """

    def __init__(self, kind: str, coding: Coding, settings: Settings) -> None:
        self.kind, self.coding = kind, coding
        self._codes = np.unique(rounded(coding(settings)), axis=0)
        self._numeric = len(coding.ranges)
        self._planes = np.empty((0, self._numeric + 1))
        self._corners: np.ndarray | None = None
        self._level_ranges: list[tuple[int, np.ndarray, np.ndarray]] = []
        self.is_box, self.flat_directions = True, 0
        if kind == "trials":
            combinations = np.prod([float(len(set(column))) for column in self._codes.T])
            self.is_box = bool(combinations == len(self._codes))
        elif kind == "hull" and self._numeric:
            self._surround(np.unique(self._codes[:, : self._numeric], axis=0))
            self._range_levels()

    @property
    def is_projected(self) -> bool:
        return self._corners is not None

    def contains(self, settings: Settings) -> np.ndarray:
        """Mask of the settings that lie within the ranges and the region."""
        inside = np.all(
            [(settings[k] >= a) & (settings[k] <= b) for k, (a, b) in self.coding.ranges.items()],
            axis=0,
        )
        return np.asarray(inside & (self.distance(settings) == 0) if inside.any() else inside)

    def refuse_beyond_ranges(self, settings: Settings) -> None:
        for name, (low, high) in self.coding.ranges.items():
            slack = _ROUNDING * max(abs(low), abs(high))
            beyond = (settings[name] < low - slack) | (settings[name] > high + slack)
            if beyond.any():
                raise ModelError(
                    f"{name} = {settings[name][beyond][0]:g} is outside the tested region, "
                    f"{low:g} to {high:g}"
                )
        for name, levels in self.coding.levels.items():
            if untested := set(settings[name].tolist()).difference(levels):
                cause = unknown(f"level of {name}", untested.pop(), levels)
                raise ModelError(f"outside the tested region: {cause}")

    def distance(self, settings: Settings) -> np.ndarray:
        """How far outside each setting lies, in ranges of a factor; 0 inside."""
        codes = self.coding(settings)
        if self.kind == "trials":
            from scipy.spatial import KDTree

            distance = KDTree(self._codes).query(codes)[0]
        else:
            numbers = codes[:, : self._numeric]
            distance = self._beyond_hull(numbers)
            for column, low, high in self._level_ranges:
                level = codes[:, column].astype(int)
                beyond = np.maximum(low[level] - numbers, numbers - high[level])
                distance = np.maximum(distance, beyond.max(axis=1))
        return np.where(distance > 10 * _ROUNDING, distance.round(12), 0.0)

    def _beyond_hull(self, numbers: np.ndarray) -> np.ndarray:
        distance = np.zeros(len(numbers))
        if len(self._planes):
            step = 1 + 2_000_000 // len(self._planes)
            for start in range(0, len(numbers), step):
                heights = numbers[start : start + step] @ self._planes[:, :-1].T
                distance[start : start + step] = (heights + self._planes[:, -1]).max(axis=1)
        if self._corners is not None:
            from scipy.optimize import nnls

            points = np.pad(
                (numbers - self._centre) @ self._axes, ((0, 0), (0, 1)), constant_values=_CONVEXITY
            )
            gaps = [
                nnls(self._corners, point, maxiter=100 * max(self._corners.shape))[1]
                for point in points
            ]
            distance = np.maximum(distance, gaps)
        return distance

    def _surround(self, points: np.ndarray) -> None:
        from scipy.spatial import ConvexHull

        varied = np.ptp(points, axis=0) > 0
        if varied.sum() < 2 or np.isin(points, (0, 1)).all(axis=1).sum() == 2 ** int(varied.sum()):
            return
        self.is_box = False
        self._centre = points.mean(axis=0)
        centred = points - self._centre
        axes = (
            np.linalg.eigh(centred[:, varied].T @ centred[:, varied])[1].T
            @ np.eye(len(varied))[varied]
        )
        wide = np.ptp(centred @ axes.T, axis=0) > _FLAT
        self.flat_directions = int((~wide).sum())
        normals = np.vstack([axes[~wide], -axes[~wide]])
        offsets = np.full(len(normals), -_FLAT)
        spanned = centred @ axes[wide].T
        if wide.sum() == 1:
            normals = np.vstack([normals, axes[wide], -axes[wide]])
            offsets = np.append(offsets, [-spanned.max(), spanned.min()])
        elif wide.sum() <= _MOST_HULL_FACTORS and (
            wide.sum() < 4 or len(points) <= _MOST_HULL_POINTS
        ):
            facets = np.unique(ConvexHull(spanned, qhull_options="Q12").equations, axis=0)
            normals = np.vstack([normals, facets[:, :-1] @ axes[wide]])
            offsets = np.append(offsets, facets[:, -1])
        else:
            self._axes = axes[wide].T
            self._corners = np.vstack([spanned.T, np.full(len(spanned), _CONVEXITY)])
        self._planes = np.column_stack([normals, offsets - normals @ self._centre])

    def _range_levels(self) -> None:
        numbers = self._codes[:, : self._numeric]
        for column, levels in enumerate(self.coding.levels.values(), start=self._numeric):
            groups = [numbers[self._codes[:, column] == level] for level in range(len(levels))]
            low = np.array([group.min(axis=0) for group in groups])
            high = np.array([group.max(axis=0) for group in groups])
            if np.ptp(low, axis=0).any() or np.ptp(high, axis=0).any():
                self._level_ranges.append((column, low, high))
                self.is_box = False
