"""A problem as bytes for another process, and the split of a batch into tasks."""

import functools
import io
import linecache
import marshal
import os
import pickle
import sys
from collections.abc import Callable
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.models.libraries import is_library_file
from optfw.models.protocol import as_model

_CACHED_FUNCTION = type(functools.cache(len))


def pickled(value: object) -> bytes:
    """A value with the user's code in it, for `pickle.loads` in another process."""
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def serialize(problem: Problem, with_sources: bool) -> bytes:
    """Pickle what an evaluation needs. `with_sources` includes the user's own modules by value."""
    bare = problem.replace(analyses=None, illustrations=(), paper=None)
    known = cloudpickle.list_registry_pickle_by_value()
    own = [m for m in _own_modules() if m.__name__ not in known] if with_sources else []
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return pickled(bare)
    except Exception as error:
        cause = error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    if own:  # a package that cannot travel may well be installed on the workers
        return serialize(problem, with_sources=False)
    raise InputError(
        f"the model cannot be sent to a worker ({cause}); create open files, connections and "
        "locks inside the model's function"
    )


def deserialize(payload: bytes) -> Problem:
    """The problem in a worker, ready to evaluate."""
    try:
        problem = pickle.loads(payload)
    except Exception as error:
        raise InputError(f"the model does not load in a worker: {error!r}") from None
    as_model(problem.model).prepare()
    return problem


def tasks(problem: Problem, count: int, parallel: int) -> list[np.ndarray]:
    """Positions to evaluate together: one design each, or a share of a vectorized batch."""
    return np.array_split(np.arange(count), min(count, parallel) if problem.vectorized else count)


class _Pickler(cloudpickle.Pickler):
    """Adds what cloudpickle lacks: where code came from, and the caches of `functools`."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            file = value.co_filename
            lines = [] if is_library_file(file) else linecache.getlines(file)
            return _code, (marshal.dumps(value), lines, os.getpid())
        if isinstance(value, _CACHED_FUNCTION) and not _is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters()), vars(value)
        if type(value) is functools.cached_property:  # in Python 3.11 it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _code(marshalled: bytes, lines: list[str], sender: int) -> CodeType:
    """Code with its source, which tracebacks and digests need and a worker's disk may lack."""
    code = marshal.loads(marshalled)
    if lines and sender != os.getpid():
        # An entry without a time is never checked against the file, which may be edited meanwhile.
        linecache.cache[code.co_filename] = (sum(map(len, lines)), None, lines, code.co_filename)
    return code


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**settings)(function)


def _is_importable(function: Any) -> bool:
    """Whether a worker is to find this very object by its name."""
    module = getattr(function, "__module__", None) or "__main__"
    if module == "__main__" or module in cloudpickle.list_registry_pickle_by_value():
        return False
    found: Any = sys.modules.get(module)
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function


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
