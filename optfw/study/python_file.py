"""An object from a user's Python file, named as `beam.py:problem`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from optfw.errors import InputError, check_known, located
from optfw.evaluation.calling import user_frames
from optfw.evaluation.problem import Problem
from optfw.models.libraries import is_library_file
from optfw.study.toml_file import relative_to


def names_python_file(reference: str) -> bool:
    """Whether text has the form `file.py` or `file.py:name`."""
    return reference.lower().endswith(".py") or ".py:" in reference.lower()


def load_object(reference: str, folder: Path, default_name: str) -> Any:
    """Run the file and return the named object."""
    file, name = reference, default_name
    if ".py:" in reference.lower():
        file, _, name = reference.rpartition(":")
    path = relative_to(folder, file).absolute()
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    names = {key: value for key, value in vars(_run(path)).items() if not key.startswith("__")}
    if name not in names:
        problems = [key for key, value in names.items() if isinstance(value, Problem)]
        if name == "problem":
            raise InputError(
                f"{path.name} has no `problem`; did you mean {file}:{problems[0]}?"
                if problems
                else f"{path.name} defines no Problem. Set `problem = of.Problem(...)` at its top "
                'level, outside `if __name__ == "__main__":`'
            )
        check_known(f"name in {path.name}", [name], names)
    return names[name]


@contextmanager
def running(what: str) -> Iterator[None]:
    """Turn an exception in the user's code into an InputError that shows the user's frames."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} does not run:\n{user_frames(error)}") from None


def _run(path: Path) -> ModuleType:
    """Run a file as a module that can import its neighbours.

    None of them stays in `sys.modules`. Two studies may then each have a `helpers.py`, and their
    code is sent to workers by value, so that it needs no shared disk.
    """
    module = ModuleType(f"optfw_study_{path.stem}")
    module.__file__ = str(path)
    folder = str(path.parent)
    if sys.path[:1] != [folder]:
        sys.path.insert(0, folder)  # it stays, for imports inside the model's functions
    before = set(sys.modules)
    sys.modules[module.__name__] = module
    try:
        with running(path.name), located(path.name):
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    finally:
        for name in set(sys.modules) - before:
            if name == module.__name__ or _is_neighbour(name, path.parent):
                del sys.modules[name]
    return module


def _is_neighbour(name: str, folder: Path) -> bool:
    file = getattr(sys.modules[name], "__file__", None)
    top = folder / name.partition(".")[0]
    found_here = file and (Path(file).is_relative_to(top) or Path(file) == top.with_suffix(".py"))
    return bool(found_here) and not is_library_file(str(file))
