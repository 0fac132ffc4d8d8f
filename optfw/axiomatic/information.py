"""Information content: how unlikely a design is to meet its requirements, in bits."""

from typing import TYPE_CHECKING

import numpy as np

from optfw.axiomatic.design_ranges import design_ranges, is_limited, range_ends
from optfw.errors import InputError
from optfw.evaluation.probe import Probe
from optfw.evaluation.problem import Problem
from optfw.evaluation.tolerance_box import corner_limit, span
from optfw.problem.constraint import ROUNDING
from optfw.problem.designs import frame_columns

if TYPE_CHECKING:
    import pandas as pd

_CALLS_AT_ONCE = 200_000


def information_content(problem: Problem, designs: "pd.DataFrame") -> np.ndarray:
    """The total bits of each row: 0 if sure to meet every design range, infinite if it cannot.

    It runs the model at each design and at the corners of its tolerance box.
    """
    if not problem.tolerances:
        raise InputError(
            f"information content needs tolerances, and problem {problem.name!r} declares none"
        )
    ranges = design_ranges(problem)
    if not is_limited(ranges):
        raise InputError(
            f"information content needs design ranges, and problem {problem.name!r} has none: "
            "add a constraint, or `ranges` to its axioms"
        )
    probe, most = Probe(problem), corner_limit(problem)
    step = _CALLS_AT_ONCE // min(most, 2 ** len(problem.tolerances))
    totals = np.empty(len(designs))
    for start in range(0, len(designs), step):
        rows = designs.iloc[start : start + step]
        nominal = probe(frame_columns(problem.variables, rows, problem.conditions))
        ranges = design_ranges(problem, nominal=nominal)
        system = span(probe, nominal, problem.tolerances, list(ranges), most)
        shares = common_share(system.low, system.high, *range_ends(ranges, nominal))
        totals[start : start + step] = bits(shares).sum(axis=1)
    return totals


def common_share(
    low: np.ndarray, high: np.ndarray, least: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """The share of each system range, `low` to `high`, that lies in its design range."""
    common = np.maximum(np.minimum(high, most) - np.maximum(low, least), 0.0)
    share = np.divide(common, high - low, out=np.zeros_like(common), where=high > low)
    return np.where(within(low, least, most) & within(high, least, most), 1.0, np.nan_to_num(share))


def within(values: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Mask of the values that are in their design range, to rounding."""
    slack = ROUNDING * np.abs(values)
    return (values + slack >= least) & (values - slack <= most)


def bits(probability: np.ndarray | float) -> np.ndarray:
    """-log2 of a probability."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log2(probability)
