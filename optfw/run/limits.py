"""The sizes of problem that the libraries behind every search can take."""

from optfw.errors import InputError
from optfw.evaluation.problem import Problem

MOST_OBJECTIVES = 254  # moocore compares 255 columns, and a front's history needs one for time
MOST_VARIABLES = 21_201  # scipy's Sobol sequence


def check_size(problem: Problem) -> None:
    """Refuse a problem that would fail in a library only after evaluations have been spent."""
    for what, count, most in (
        ("objectives", len(problem.objectives), MOST_OBJECTIVES),
        ("variables", problem.space.dimension, MOST_VARIABLES),
    ):
        if count > most:
            raise InputError(f"a search takes at most {most:,} {what}, and this one has {count:,}")
