"""The joints' stiffness and damping from a measured FRF."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.beams.peaks import Peaks
from optfw_problems._shared.inputs import boolean, listed, positive
from optfw_problems.spindle_chatter.analyses.frf import response_figure
from optfw_problems.spindle_chatter.dynamics import (
    MICRON,
    Values,
    assembly,
    design_values,
    modes,
    receptance,
)
from optfw_problems.spindle_chatter.geometry import BEARINGS, JOINTS, after
from optfw_problems.spindle_chatter.measurement import clear_peaks, read_frf
from optfw_problems.spindle_chatter.model import GRID

# In the paper's order: each sets the frequency or the height of one elastic mode.
UNKNOWNS = ("holder_stiffness", "holder_damping", "tool_stiffness", "tool_damping")
_SYNTHETIC_FACTORS = (0.8, 1.4, 1.15, 0.7)
_LIMITS = np.log([[1e4, 1e-2, 1e4, 1e-2], [1e11, 1e5, 1e11, 1e5]])  # N/m and N·s/m
_MOST_ROUNDS = 25
_SETTLED = 1e-3  # the largest relative change in a round
_POOR_FIT = 0.2


def identify_joints(
    problem: of.Problem,
    design: Values,
    *,
    frf_file: str | None = None,
    unit: str = "m/N",
    near: Sequence[float] | None = None,
    refine: bool = True,
) -> of.Findings:
    """The stiffness and damping of both joints, from a measured tool-point FRF.

    The design must be the assembly that was measured. `frf_file` has the columns frequency, real
    and imaginary (or magnitude and phase), in `unit` unless the header names one; "m/s²/N" is an
    accelerance. Without a file, a synthetic FRF is used. `near` gives the rough frequencies (Hz)
    of the two elastic modes; by default they are the first clear peaks above the two bearing
    modes. `refine` follows the paper's searches with least squares on the whole curve.
    """
    import pandas as pd

    values, refine = design_values(problem, design), boolean("refine", refine)
    for joint in JOINTS:
        if not after(assembly(values), joint):
            raise of.InputError(f"the segments have no {joint} to identify")
    start = np.clip(np.log([max(values[name], 1.0) for name in UNKNOWNS]), *_LIMITS)
    columns = {"start": np.array([values[name] for name in UNKNOWNS])}
    if frf_file is None:
        columns["true"] = np.exp(start) * _SYNTHETIC_FACTORS
        frequency, measured = GRID, _response(values, np.log(columns["true"]), GRID)
    else:
        frequency, measured = read_frf(frf_file, unit)

    floor, targets = _elastic_modes(values, frequency, measured, near, 1 if refine else 2)
    band = (frequency > floor) & (frequency < 1.4 * targets.position[-1])
    frequency, measured = frequency[band], measured[band]
    ratio = np.median(np.abs(measured / _response(values, start, frequency)))
    if not 0.01 < ratio < 100:
        raise of.InputError(
            f"{frf_file}: the FRF is {ratio:.2g} times the model's; state its unit in the header "
            "or as the option unit"
        )

    def misfit(logs: np.ndarray) -> np.ndarray:
        difference = (_response(values, logs, frequency) - measured) / np.linalg.norm(measured)
        return np.concatenate([difference.real, difference.imag])

    listing = " and ".join(f"{position:.1f}" for position in targets.position)
    best, rounds, unmet = start, 0, list(UNKNOWNS)
    searches = f"Only the elastic peak at {listing} Hz is clear, so the curve alone was fitted."
    if len(targets.position) == 2:
        best, rounds, unmet = _paper_searches(values, start, frequency, targets)
        columns["by peaks"] = np.exp(best)
        outcome = f"did not settle on {', '.join(unmet)}" if unmet else "settled"
        searches = f"The searches by the peaks at {listing} Hz {outcome}."
    if refine:
        best, errors = _least_squares(misfit, [best, start])
        columns |= {"refined": np.exp(best), "standard error (%)": 100 * errors}
    error = float(np.linalg.norm(misfit(best)))

    sentences = [
        "Synthetic FRF, made by the model from the values under 'true'."
        if frf_file is None
        else "",
        searches,
        "The rotational values were kept.",
        f"From {frequency[0]:g} to {frequency[-1]:g} Hz the model differs from the FRF by "
        f"{100 * error:.2g} % (rms).",
        "That is a poor fit: check the segments, the bearings and the option near."
        if error > _POOR_FIT
        else "",
    ]
    curves = {"measured": measured / MICRON, "model": _response(values, best, frequency) / MICRON}
    units = [problem.units.get(name, "") for name in UNKNOWNS]
    return of.Findings(
        " ".join(filter(None, sentences)),
        values={
            **dict(zip(UNKNOWNS, np.exp(best).tolist(), strict=True)),
            "misfit": error,
            "rounds": rounds,
            "settled": not unmet,
        },
        tables={"joints": pd.DataFrame({"parameter": UNKNOWNS, "unit": units, **columns})},
        figures={"fit": response_figure("The FRF and the identified model", frequency, curves)},
    )


def _response(values: Values, logs: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    return receptance({**values, **dict(zip(UNKNOWNS, np.exp(logs), strict=True))}, frequency)


def _elastic_modes(
    values: Values, frequency: np.ndarray, measured: np.ndarray, near: Any, fewest: int
) -> tuple[float, Peaks]:
    """A frequency below the elastic modes and above the bearing modes, and the first two peaks."""
    peaks = clear_peaks(frequency, measured)
    if near is None:
        floor = _bearing_ceiling(values)
        chosen = np.flatnonzero(peaks.position > floor)[:2].tolist()
    else:
        hints = sorted(positive("near", hint) for hint in listed("near", near, 2))
        if len(hints) != 2:
            raise of.InputError("near must list two frequencies, one for each elastic mode")
        floor, gaps = 0.7 * hints[0], np.abs(peaks.position / np.array(hints)[:, None] - 1)
        chosen = sorted({int(gap.argmin()) for gap in gaps if (gap < 0.2).any()})
    if len(chosen) < (fewest if near is None else 2):
        seen = ", ".join(f"{position:.0f} Hz" for position in peaks.position[:20]) or "none"
        where = f"above {floor:.0f} Hz" if near is None else f"near {near}"
        raise of.InputError(
            f"two elastic modes are needed {where}; the FRF's clear peaks are: {seen}. "
            "Name two of them with the option near"
        )
    return floor, Peaks(peaks.position[chosen], peaks.height[chosen])


def _bearing_ceiling(values: Values) -> float:
    """Just above the two modes in which the assembly bounces and pitches on its bearings."""
    if not after(assembly(values), *BEARINGS):
        return 0.0
    grid = np.arange(2.0, GRID[-1], 1.0)
    undamped = {**values, "bearing_damping": 0.0, "loss_factor": 1e-3}
    return 1.15 * max(modes(grid, receptance(undamped, grid)).position[:2], default=0.0)


def _paper_searches(
    values: Values, start: np.ndarray, frequency: np.ndarray, targets: Peaks
) -> tuple[np.ndarray, int, list[str]]:
    """Four searches in one unknown each, repeated. Also the rounds, and what did not settle."""
    logs = start.copy()

    def excess(log: float, unknown: int) -> float:
        """Rises with the unknown, and is zero where the peak agrees with the measured one."""
        trial = np.where(np.arange(len(logs)) == unknown, log, logs)
        peaks = modes(frequency, _response(values, trial, frequency))
        mode, is_damping = divmod(unknown, 2)
        if mode >= len(peaks.position):  # pushed out of the band, or damped away
            return 1.0
        if is_damping:
            return 1 - peaks.height[mode] / targets.height[mode]
        return peaks.position[mode] / targets.position[mode] - 1

    rounds = 0
    while rounds < _MOST_ROUNDS:
        rounds, before = rounds + 1, logs.copy()
        for unknown in range(len(logs)):
            logs[unknown] = _root(excess, logs[unknown], unknown)
        moving = np.abs(logs - before) > _SETTLED
        if not moving.any():
            break
    unmet = [n for i, n in enumerate(UNKNOWNS) if moving[i] or abs(excess(logs[i], i)) > 0.01]
    return logs, rounds, unmet


def _root(rising: Callable[[float, int], float], start: float, unknown: int) -> float:
    """The zero nearest to `start`, or `start` if there is none within the unknown's limits."""
    from scipy.optimize import brentq

    direction = -np.sign(rising(start, unknown))
    inner, stride = start, 0.1
    while direction:
        outer = float(np.clip(inner + direction * stride, *_LIMITS[:, unknown]))
        if outer == inner:
            break
        if rising(outer, unknown) * direction >= 0:
            return brentq(rising, inner, outer, args=(unknown,), xtol=_SETTLED / 100)
        inner, stride = outer, 2 * stride
    return start


def _least_squares(
    misfit: Callable[[np.ndarray], np.ndarray], starts: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The best fit, and the standard errors that the scatter about it implies."""
    from scipy.optimize import least_squares

    fits = [least_squares(misfit, x, bounds=_LIMITS, diff_step=1e-6, max_nfev=60) for x in starts]
    fit = min(fits, key=lambda fit: fit.cost)
    # The jackknife, as the noise may be far larger at a peak than beside it.
    influence = np.linalg.pinv(fit.jac)
    leverage = np.minimum(np.einsum("ij,ji->i", fit.jac, influence), 0.99)
    return fit.x, np.linalg.norm(influence * fit.fun / (1 - leverage), axis=1)
