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


class Region:
    """The factors' ranges and, within them, what the trials surround.

    "hull" is the convex hull of the numeric settings, and at each level of a categorical factor
    the ranges tested at that level. With many factors a hull is costly and nearly empty, so the
    ellipsoid of the trials' covariance that just holds them all takes its place.
    "box" is the ranges alone, and "trials" the tested settings alone.

    Attributes:
        is_box: whether every setting within the ranges is inside.
        is_flat: whether some numeric factors were only varied together.
    """

    def __init__(self, kind: str, coding: Coding, settings: Settings) -> None:
        self.kind, self._coding = kind, coding
        self._codes = np.unique(rounded(coding(settings)), axis=0)
        self._numeric = len(coding.ranges)
        self._planes = np.empty((0, self._numeric + 1))
        self._ellipsoid: np.ndarray | None = None
        self._level_ranges: list[tuple[int, np.ndarray, np.ndarray]] = []
        self.is_box, self.is_flat = True, False
        if kind == "trials":
            combinations = np.prod([float(len(set(column))) for column in self._codes.T])
            self.is_box = bool(combinations == len(self._codes))
        elif kind == "hull" and self._numeric:
            self._surround(np.unique(self._codes[:, : self._numeric], axis=0))
            self._range_levels()

    def refuse_beyond_ranges(self, settings: Settings) -> None:
        for name, (low, high) in self._coding.ranges.items():
            slack = _ROUNDING * max(abs(low), abs(high))
            beyond = (settings[name] < low - slack) | (settings[name] > high + slack)
            if beyond.any():
                raise ModelError(
                    f"{name} = {settings[name][beyond][0]:g} is outside the tested region, "
                    f"{low:g} to {high:g}"
                )
        for name, levels in self._coding.levels.items():
            if untested := set(settings[name].tolist()).difference(levels):
                cause = unknown(f"level of {name}", untested.pop(), levels)
                raise ModelError(f"outside the tested region: {cause}")

    def distance(self, settings: Settings) -> np.ndarray:
        """How far outside each setting lies, in ranges of a factor; 0 inside."""
        codes = self._coding(settings)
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
        if self._ellipsoid is not None:
            radius = np.linalg.norm((numbers - self._centre) @ self._ellipsoid, axis=1)
            distance = np.maximum(distance, (radius - 1) / 2)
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
        self.is_flat = not wide.all()
        normals = np.vstack([axes[~wide], -axes[~wide]])
        offsets = np.full(len(normals), -_FLAT)
        spanned = centred @ axes[wide].T
        if 1 < wide.sum() <= _MOST_HULL_FACTORS and (
            wide.sum() < 4 or len(points) <= _MOST_HULL_POINTS
        ):
            facets = np.unique(ConvexHull(spanned, qhull_options="Q12").equations, axis=0)
            normals = np.vstack([normals, facets[:, :-1] @ axes[wide]])
            offsets = np.append(offsets, facets[:, -1])
        else:
            scales = spanned.std(axis=0)
            self._ellipsoid = axes[wide].T / scales / np.linalg.norm(spanned / scales, axis=1).max()
        self._planes = np.column_stack([normals, offsets - normals @ self._centre])

    def _range_levels(self) -> None:
        numbers = self._codes[:, : self._numeric]
        for column, levels in enumerate(self._coding.levels.values(), start=self._numeric):
            groups = [numbers[self._codes[:, column] == level] for level in range(len(levels))]
            low = np.array([group.min(axis=0) for group in groups])
            high = np.array([group.max(axis=0) for group in groups])
            if np.ptp(low, axis=0).any() or np.ptp(high, axis=0).any():
                self._level_ranges.append((column, low, high))
                self.is_box = False
