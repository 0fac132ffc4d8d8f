"""The widest tolerances that keep a design within its design ranges."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from optfw.axiomatic.design_ranges import design_ranges, is_limited, range_ends
from optfw.axiomatic.information import within
from optfw.errors import InputError
from optfw.evaluation.probe import Probe, check_defined, output_names
from optfw.evaluation.problem import Problem
from optfw.evaluation.tolerance_box import Span, chosen_tolerances, corner_limit, span
from optfw.findings import Findings
from optfw.problem.tolerance import half_width
from optfw.wording import listed, number, quantity

_NARROWEST, _WIDEST = 1e-6, 1e3
_PRECISION = 1e-4
_MODEL_FAILS = "(the model fails)"


def widest_tolerances(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    tolerances: Mapping[str, float | str] | None = None,
    ranges: Mapping[str, Any] | None = None,
    constraints: bool = False,
    corners: int | None = None,
) -> Findings:
    """How far all tolerances can be scaled before a worst case leaves its design range."""
    import pandas as pd

    if not isinstance(constraints, bool):
        raise InputError(f"constraints must be true or false, not {constraints!r}")
    widths, caution = chosen_tolerances(problem, tolerances, design)
    accepted, most = design_ranges(problem, ranges, constraints), corner_limit(problem, corners)
    if not is_limited(accepted):
        raise InputError(
            "no output has a design range to stay within; give `ranges`, such as "
            f"{{{problem.objectives[0]} = '5%'}}"
        )
    probe = Probe(problem)
    nominal = probe.nominal(design)
    accepted = design_ranges(problem, ranges, constraints, nominal)
    names = output_names(problem, nominal, list(accepted))
    centre = check_defined(nominal, names)
    least, greatest = (ends[0] for ends in range_ends(accepted, nominal))

    @cache
    def box(scale: float) -> Span:
        return span(probe, nominal, widths, names, most, scale)

    def used(scale: float) -> np.ndarray:
        """How much of its room each output takes up; infinite where a corner is undefined."""
        strays = np.array([centre - box(scale).low[0], box(scale).high[0] - centre])
        rooms = np.maximum([centre - least, greatest - centre], 0.0)
        shares = np.divide(strays, rooms, out=np.where(strays == 0, 0.0, np.inf), where=rooms > 0)
        return np.where(np.isnan(shares), np.inf, shares).max(axis=0)

    fits = within(centre, least, greatest)
    scale, beyond = _largest_scale(lambda s: float(used(s).max())) if fits.all() else (0.0, 0.0)
    given = {name: float(half_width(width, design[name])) for name, width in widths.items()}
    limiting = None
    if not fits.all():
        limiting = names[int(fits.argmin())]
        verdict = f"No tolerance will do: the nominal {limiting} is outside its design range."
    elif beyond == np.inf:
        verdict = f"Every design range is still met at {number(scale)} times the tolerances."
    else:
        limiting = names[int(used(beyond).argmax())]
        limit = f"The limit is set by {limiting}"
        edge = f"the nominal {limiting} is on the edge of its design range"
        if box(beyond).corners["error"].any():
            # The error at the given tolerances is clearer than the one just beyond the limit.
            error = next(e for s in (1.0, beyond) for e in box(s).corners["error"] if e)
            limiting = _MODEL_FAILS
            limit = f"Beyond that, the model fails at a corner ({error})"
            edge = f"the model fails right beside this design ({error})"
        widest = (f"±{quantity(problem, k, scale * v)} on {k}" for k, v in given.items())
        verdict = (
            f"The tolerances {'may be widened to' if scale >= 1 else 'must be tightened to'} "
            f"{number(scale)} times their size: {listed(widest)}. {limit}."
            if scale
            else f"No tolerance will do: {edge}."
        )

    low, high = (box(scale).low[0], box(scale).high[0]) if scale else (centre, centre)
    tables = {
        "tolerances": pd.DataFrame(
            {"given": list(given.values()), "widest": [scale * v for v in given.values()]},
            pd.Index(list(given), name="variable"),
        ),
        "requirements": pd.DataFrame(
            {"nominal": centre, "low": low, "high": high}, pd.Index(names, name="requirement")
        ).assign(acceptable_low=least, acceptable_high=greatest),
    }
    sampled = "The corners were sampled, as there are too many." if 2 ** len(widths) > most else ""
    values = {"scale": scale, "limited_by": limiting}
    return probe.findings([caution, verdict, sampled], values, tables, {})


def _largest_scale(usage: Callable[[float], float]) -> tuple[float, float]:
    """The largest scale found at which `usage` is at most 1, and the next above it that is not.

    Usage is nearly proportional to the scale, so interpolation needs few rounds of corners.
    """
    good, good_usage, bad, bad_usage = 0.0, 0.0, np.inf, np.inf
    scale = 1.0
    for attempt in range(60):
        if (now := usage(scale)) <= 1:
            good, good_usage = scale, now
        else:
            bad, bad_usage = scale, now
        if bad - good <= _PRECISION * good or good >= _WIDEST or bad <= _NARROWEST:
            break
        if bad == np.inf:
            scale = min(good * min(1.01 / max(good_usage, 1e-9), 4.0), _WIDEST)
        elif bad_usage == np.inf or attempt % 5 == 4:
            scale = (good + bad) / 2 if good else bad / 30
        else:
            scale = good + (bad - good) * (1 - good_usage) / (bad_usage - good_usage)
            # Landing on the side that has not moved closes the bracket.
            scale *= 1 + (0.4 if now <= 1 else -0.4) * _PRECISION
    return good if good >= _NARROWEST else 0.0, bad
