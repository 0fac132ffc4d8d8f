"""The benchmark's problems, in two halves. The drivers were tuned on the first half only."""

from functools import cache

from kinds import CASES
from variants import VARIANTS

import optfw as of

TUNING = (
    *("spring", "drill-press", "path-generator", "harvester-linkage", "barrel-modal"),
    *("fsw-6063", "concept-selection"),
    *("welded_beam", "carside", "wrm", "osy", "tnk", "ctp2", "mw2"),
    *("zdt1", "zdt4", "dtlz2", "wfg4"),
)
HELD_OUT = (
    *("spatial-dwell", "variable-stroke", "spindle-chatter", "cyclic-plasticity"),
    *("steel-ratcheting", "powder-dondelark", "fsw-plates"),
    *("truss2d", "clutch", "bnh", "srn", "ctp1", "mw3", "c2dtlz2"),
    *("zdt3", "zdt6", "dtlz7", "wfg9"),
)
# Beyond the targets: one objective, and the awkward forms of variants.py.
EXTRA_TUNING = (
    *("pressure_vessel", "g7"),
    *("pressure_vessel+kinked", "welded_beam+kinked", "osy+stepped", "welded_beam+failing"),
)
EXTRA_HELD_OUT = ("cantilevered_beam", "g9", "g9+kinked", "truss2d+stepped", "truss2d+failing")
EXTRA = EXTRA_TUNING + EXTRA_HELD_OUT
EVERY = TUNING + HELD_OUT + EXTRA

# These take about a millisecond a design; the others are cheap.
COSTLY = ("barrel-modal", "spindle-chatter", "cyclic-plasticity", "steel-ratcheting")

# GPSampler takes up to minutes a run, so it meets six problems of each half.
WITH_GP = (
    *("welded_beam", "carside", "osy", "dtlz2", "spring", "harvester-linkage"),
    *("truss2d", "clutch", "srn", "dtlz7", "spatial-dwell", "variable-stroke"),
)

_KEYWORDS = {
    "wfg4": {"n_var": 10, "n_obj": 2},
    "wfg9": {"n_var": 10, "n_obj": 2},
    "c2dtlz2": {"n_var": 8, "n_obj": 4},
}


def group(name: str) -> str:
    """Which half a problem belongs to, and whether it is beyond the targets."""
    half = "tuning" if name in TUNING + EXTRA_TUNING else "held out"
    return f"extra {half}" if name in EXTRA else half


def is_paper(name: str) -> bool:
    """Whether it is one of the project's own problems, rather than pymoo's."""
    return name in of.list_problems()


@cache
def load(name: str) -> of.Problem:
    """The problem of that name."""
    if name in CASES:
        return CASES[name].build()
    if "+" in name:
        smooth, variant = name.split("+")
        return VARIANTS[variant](load(smooth))
    if is_paper(name):
        return of.get_problem(name)
    return of.get_problem(f"pymoo:{name}", **_KEYWORDS.get(name, {}))
