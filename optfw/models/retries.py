"""Trying a failed call of a model again, for Python functions and external programs alike."""

from collections.abc import Callable
from typing import TypeVar

from optfw.errors import InputError, check_count
from optfw.models.solver_folders import SolverError, remove

MOST_RETRIES = 10

Returned = TypeVar("Returned")


def check_retries(retries: object) -> int:
    """The number of further tries."""
    count = check_count("retries", retries, least=0)
    if count > MOST_RETRIES:
        raise InputError(f"retries may be at most {MOST_RETRIES}, not {retries}")
    return count


def with_retries(attempt: Callable[[], Returned], retries: int) -> Returned:
    """The first result, or the last error. An InputError is the study's fault, so it passes."""
    for _ in range(retries):
        try:
            return attempt()
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, SolverError) and error.folder:
                remove(error.folder)
    return attempt()
