"""Friction stir welding of 6063-T4 aluminium, fitted to six welds."""

from optfw_problems.fsw_6063.problem import problem as problem
