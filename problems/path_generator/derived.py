"""New mechanisms from a solution: guide C exactly, drop an old guide, and trace with its joint."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages.plane import Array, dot, turned, unit
from optfw_problems.path_generator.mechanisms import SAMPLES, Base, FourBar, Poses, SliderCrank
from optfw_problems.path_generator.paths import Circle, Path


class Derived(NamedTuple):
    """A mechanism about its own crank pivot, its tracing point, and that point's error."""

    base: Base
    z: complex
    psi: Array
    error: Array  # NaN where it does not assemble


class _Joint(NamedTuple):
    """A joint in the old coupler's coordinates, and a mechanism whose B is guided as it is."""

    z: complex
    guide: Base


def derived_mechanisms(base: Base, poses: Poses, path: Path) -> dict[str, Derived]:
    """The mechanisms by the link that becomes their crank."""
    crank = _Joint(0j, _link(0j, base.x1))
    joint = _Joint(complex(base.x2), base)
    if isinstance(path, Circle):
        point = _Joint(path.z.item(), _link(path.centre.item(), path.radius.item()))
    else:
        normal = np.angle(path.normal).item()
        point = _Joint(path.z.item(), SliderCrank(0, 0, path.distance.item(), normal, 1))
    roles = {"old crank": (crank, point, joint)}
    if isinstance(path, Circle):
        roles["new link"] = (point, joint, crank)
    elif isinstance(base, FourBar):
        roles["old rocker"] = (joint, point, crank)
    return {name: _derive(poses.point, *joints) for name, joints in roles.items()}


def _link(pivot: complex, length: float) -> FourBar:
    return FourBar(0, 0, length, pivot, 1)


def _derive(track: Callable[[Array], Array], pin: _Joint, other: _Joint, tracer: _Joint) -> Derived:
    assert isinstance(pin.guide, FourBar), "only a link can be a crank"
    origin, coupler = pin.guide.pivot, other.z - pin.z
    spoke = track(pin.z) - origin
    angles = np.angle(spoke[0]) + turned(spoke)
    middle = SAMPLES // 2
    old_direction = track(other.z)[middle] - track(pin.z)[middle]
    moved = _about(origin, other.guide)._replace(x1=pin.guide.x3, x2=abs(coupler))
    base = max(
        (moved._replace(branch=branch) for branch in (1, -1)),
        key=lambda trial: dot(trial.poses(angles[middle]).direction, old_direction),
    )
    z = (tracer.z - pin.z) * coupler.conjugate() / abs(coupler)
    psi = np.linspace(angles[0], angles[-1], SAMPLES)
    return Derived(base, z, psi, tracer.guide.guide_error(origin + base.poses(psi).point(z)))


def _about(origin: complex, guide: Base) -> Base:
    """The same guide as seen from another origin."""
    if isinstance(guide, FourBar):
        return guide._replace(pivot=guide.pivot - origin)
    distance = guide.x3 - dot(unit(guide.theta), origin)
    theta = (guide.theta + (np.pi if distance < 0 else 0)) % (2 * np.pi)
    return guide._replace(x3=abs(distance), theta=theta)
