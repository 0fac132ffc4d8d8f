"""Steel powder by arc, rotating disc and air jet, fitted to nine trials."""

from optfw_problems.powder_dondelark.problem import problem as problem
