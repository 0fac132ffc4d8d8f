"""Drivers compared over problems and seeds, at equal budgets."""

from optfw.analysis.compare.comparison import Comparison
from optfw.analysis.compare.entry import compare

__all__ = ["Comparison", "compare"]
