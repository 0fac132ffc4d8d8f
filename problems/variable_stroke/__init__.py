"""A seven-link mechanism with two selectable strokes (Tanık and Söylemez, 2006)."""

from optfw_problems.variable_stroke.problem import problem as problem
