"""Spindle, holder and tool against chatter: tool-point dynamics and stability lobes."""

from optfw_problems.spindle_chatter.problem import problem as problem
