"""Suites of the kinds of problem on which gradient methods and CMA-ES are at home.

Each has two halves. The drivers were tuned on the first half only.
"""

from kinds import equalities, fronts, inequalities, rugged
from kinds.cases import Kind

KINDS = {
    "equalities": Kind(equalities.TUNING, equalities.HELD_OUT, ("slsqp",)),
    "inequalities": Kind(inequalities.TUNING, inequalities.HELD_OUT, ("slsqp",)),
    "rugged": Kind(rugged.TUNING, rugged.HELD_OUT, ("slsqp", "cma-es")),
    "wide fronts": Kind(fronts.WIDE_TUNING, fronts.WIDE_HELD_OUT, ("slsqp-sweep",)),
    "fronts with equalities": Kind(fronts.TIED_TUNING, fronts.TIED_HELD_OUT, ("slsqp-sweep",)),
}
CASES = {case.name: case for kind in KINDS.values() for case in (*kind.tuning, *kind.held_out)}
