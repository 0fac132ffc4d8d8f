"""The crank-rocker that drives a harvester's cutter bar (Karakuş, 1987)."""

from optfw_problems.harvester_linkage.problem import problem as problem
