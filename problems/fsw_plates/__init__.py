"""Friction stir against MIG welding of AW-2014 plates, by look-up in the paper's tests."""

from optfw_problems.fsw_plates.problem import problem as problem
