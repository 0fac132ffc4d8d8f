"""The response to any piecewise-linear history of stress, strain or both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import one_of, whole
from optfw_problems._shared.plasticity.integration_schemes import (
    BackwardEuler,
    Converged,
    Mroz,
    Scheme,
)
from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.plasticity.tensors import COMPONENTS, DEVIATOR, MANDEL, Control

SCHEMES = ("converged", "backward_euler")
CHANNELS = tuple(f"{kind}_{name}" for kind in ("stress", "strain") for name in COMPONENTS)
MOST_STEPS = 200_000
_MROZ_STEP = 0.02  # as a share of the yield surface's radius


@dataclass(frozen=True)
class Response:
    """Tensor components in the order of COMPONENTS: the virgin state, then a row for each step."""

    stress: np.ndarray
    strain: np.ndarray
    plastic_strain: np.ndarray
    backstresses: np.ndarray  # (rows, terms, 6)


def integrate(
    material: Material, history: Mapping[str, Any], steps: int = 1, scheme: str = "converged"
) -> Response:
    """Load virgin material straight from one row of the history to the next.

    The history's keys are among CHANNELS, and a component that it leaves out is free of stress.
    Shear strains are tensor components, γ/2. Each segment is divided into `steps` equal parts.
    """
    one_of("scheme", scheme, SCHEMES)
    prescribed, strained = _prescribed(history)
    steps = whole("steps", steps, 1, MOST_STEPS)
    if steps * (len(prescribed) - 1) > MOST_STEPS:
        raise of.InputError(
            f"{len(prescribed) - 1} segments of {steps} steps are more than {MOST_STEPS} steps"
        )
    control = Control(material, strained)
    material.check_carries(control.least_stress(prescribed))
    trial = prescribed @ control.trial.T
    solver = _solver(material, control.deviatoric_relief, scheme)

    deviators = trial @ DEVIATOR
    reached = [
        state
        for start, change in zip(deviators, np.diff(deviators, axis=0), strict=False)
        for state in solver.follow(start, change, steps)
    ]
    states = np.array([np.zeros_like(reached[0]), *reached])
    position = np.arange(len(states)) / steps
    along = np.column_stack([np.interp(position, np.arange(len(trial)), t) for t in trial.T])
    plastic = states[:, -1]
    stress = along - plastic @ control.relief
    return Response(
        stress / MANDEL,
        (stress @ control.compliance + plastic) / MANDEL,
        plastic / MANDEL,
        solver.backstresses(states) / MANDEL,
    )


def _prescribed(history: Mapping[str, Any]) -> tuple[np.ndarray, list[str]]:
    """The history's corners from zero on, and the components whose strain it gives."""
    corners = np.zeros((1 + len(next(iter(history.values()))), 6))
    strained = []
    for channel, values in history.items():
        kind, name = one_of("history column", channel, CHANNELS).split("_")
        corners[1:, COMPONENTS.index(name)] = values
        if kind == "strain":
            if f"stress_{name}" in history:
                raise of.InputError(f"a history gives stress_{name} or strain_{name}, not both")
            if np.abs(values).max() > 1:
                raise of.InputError(f"{channel} is a fraction, so it cannot be above 1")
            strained.append(name)
    return corners * MANDEL, strained


def _solver(material: Material, relief: np.ndarray, scheme: str) -> Scheme:
    if material.rule == "mroz":
        longest = _MROZ_STEP * material.radius if scheme == "converged" else math.inf
        return Mroz(material, relief, longest)
    return (Converged if scheme == "converged" else BackwardEuler)(material, relief)
