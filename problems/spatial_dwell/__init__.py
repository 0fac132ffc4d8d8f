"""A long dwell from a spatial and a planar four-bar in series (Parlaktaş and Söylemez, 2006)."""

from optfw_problems.spatial_dwell.problem import problem as problem
