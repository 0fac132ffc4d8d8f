"""Coupler points that trace near-straight and near-circular paths (Mutlu, 2004)."""

from optfw_problems.path_generator.problem import problem as problem
