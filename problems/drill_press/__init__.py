"""A five-speed bench drill press, sized part by part and verified by finite elements."""

from optfw_problems.drill_press.problem import problem as problem
