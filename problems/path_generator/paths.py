"""A coupler point with the line or circle that it should follow, and how well it does."""

from typing import Any, NamedTuple

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import check_range, numbers, one_of
from optfw_problems._shared.linkages.batches import peak
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, turned
from optfw_problems.path_generator.mechanisms import Base, Poses

POINT_ENTRIES = {"line": ("x4", "x5", "m", "n"), "circle": ("x4", "x5", "xm", "ym", "R")}


class Line(NamedTuple):
    """The coupler point z follows the line at `distance` from the origin along a unit normal."""

    z: Array
    normal: Array
    distance: Array

    def follow(self, points: Array) -> tuple[Array, Array]:
        """The error e across the path, and the position s along it."""
        local = points * np.conj(self.normal)
        return local.real - self.distance, local.imag

    def nearest(self, points: Array) -> Array:
        """The nearest points of the exact path."""
        return points - self.follow(points)[0] * self.normal

    @ignore_float_errors
    def outputs(self) -> dict[str, Array]:
        return {
            "line_distance": self.distance,
            "normal_deg": np.angle(self.normal, deg=True),
            "m": np.divide(-self.normal.real, self.normal.imag),
            "n": np.divide(self.distance, self.normal.imag),
        }


class Circle(NamedTuple):
    """The coupler point z follows a circle."""

    z: Array
    centre: Array
    radius: Array

    def follow(self, points: Array) -> tuple[Array, Array]:
        """The error e across the path, and the position s along it."""
        spoke = points - self.centre
        return abs(spoke) - self.radius, self.radius * turned(spoke)

    def nearest(self, points: Array) -> Array:
        """The nearest points of the exact path."""
        spoke = points - self.centre
        return self.centre + self.radius * spoke / abs(spoke)

    def outputs(self) -> dict[str, Array]:
        return {"xm": self.centre.real, "ym": self.centre.imag, "radius": self.radius}


Path = Line | Circle


def given_path(path: str, coupler_point: Any) -> Path | None:
    """The point that the parameter `coupler_point` describes, if it is set."""
    entries = POINT_ENTRIES[one_of("path", path, list(POINT_ENTRIES))]
    if coupler_point is None:
        return None
    if not isinstance(coupler_point, list | tuple | np.ndarray) or len(coupler_point) != len(
        entries
    ):
        raise of.InputError(
            f"coupler_point for a {path} is [{', '.join(entries)}], not {coupler_point!r}"
        )
    x4, x5, *rest = numbers("coupler_point", coupler_point, len(entries))
    if path == "circle":
        check_range("the radius R in coupler_point", rest[2], 0)
        return Circle(x4 + 1j * x5, rest[0] + 1j * rest[1], rest[2])
    slope, intercept = rest
    scale = (-1 if intercept < 0 else 1) / np.hypot(1, slope)
    return Line(x4 + 1j * x5, scale * (1j - slope), scale * intercept)


@ignore_float_errors
def rate(base: Base, poses: Poses, path: Path) -> dict[str, Array]:
    """The quality and dimensions of a path, each with a last axis of length 1."""
    error, along = path.follow(poses.point(path.z))
    largest, length = peak(error)[..., None], np.ptp(along, axis=-1, keepdims=True)
    steps = np.diff(along) * np.sign(along[..., -1:] - along[..., :1])
    from_a, from_b = abs(path.z), abs(path.z - base.x2)
    radius = path.radius if isinstance(path, Circle) else 0.0
    size = np.max(np.broadcast_arrays(1.0, *base[:3], from_a, from_b, radius), axis=0)
    rating = {
        "rel_error": largest / length,
        "length_ratio": length / size,
        "max_error": largest,
        "path_length": length,
        "size": size,
        "link_ratio": size / np.min(np.broadcast_arrays(1.0, *base[:3]), axis=0),
        "speed_ratio": (steps.min(axis=-1) / peak(steps))[..., None],
        "joint_distance": np.minimum(from_a, from_b) / base.x2,
        "x4": path.z.real,
        "x5": path.z.imag,
        **path.outputs(),
    }
    return {name: value + np.zeros(length.shape) for name, value in rating.items()}
