"""Choosing a kinematic hardening rule and fitting it to a cyclic curve and ratcheting tests."""

from optfw_problems.cyclic_plasticity.problem import problem as problem
