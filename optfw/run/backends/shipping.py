"""A problem as bytes for another process, and the split of a batch into tasks."""

import pickle
import sys
from types import ModuleType

import cloudpickle
import numpy as np

from optfw.errors import InputError
from optfw.problem.fingerprint import is_library_file
from optfw.problem.problem import Problem


def ship(problem: Problem, with_sources: bool) -> bytes:
    """Pickle what an evaluation needs. `with_sources` includes the user's own modules by value."""
    bare = problem.replace(analyses=None, illustrations=(), paper=None)
    known = cloudpickle.list_registry_pickle_by_value()
    own = [m for m in _own_modules() if m.__name__ not in known] if with_sources else []
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps(bare)
    except Exception as error:
        cause = error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    if own:  # a package that cannot travel may well be installed on the workers
        return ship(problem, with_sources=False)
    raise InputError(
        f"the model cannot be sent to a worker ({cause}); create open files, connections and "
        "locks inside the model's function"
    )


def unship(payload: bytes) -> Problem:
    """The problem in a worker, ready to evaluate."""
    try:
        problem = pickle.loads(payload)
    except Exception as error:
        raise InputError(f"the model does not load in a worker: {error!r}") from None
    prepare(problem)
    return problem


def prepare(problem: Problem) -> None:
    """Let a model check that it can run on this machine."""
    if check := getattr(problem.model, "prepare", None):
        check()


def tasks(problem: Problem, count: int, parallel: int) -> list[np.ndarray]:
    """Positions to evaluate together: one design each, or a share of a vectorized batch."""
    return np.array_split(np.arange(count), min(count, parallel) if problem.vectorized else count)


def _own_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.endswith(".py")
        and getattr(module, "__name__", None) == name
        and name.partition(".")[0] not in ("optfw_problems", "__main__")
        and not is_library_file(file)
    ]
