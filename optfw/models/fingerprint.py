"""A model's identity: digests of the code and the constants that it reaches.

Hashing the whole file would refuse to resume a script in which only the budget changed, and
hashing one function would miss its helpers. So the references are followed, through the user's
own code but not into libraries. Comments, docstrings and layout do not count, nor does state that
the code itself changes, such as a call counter or a cache. What this misses is left to the check
in `run/model_check.py`. Stored runs hold these digests, so the text that is hashed must not change.
"""

import ast
import functools
import hashlib
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import BuiltinFunctionType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from optfw.errors import OptfwError
from optfw.models.code_facts import code_facts
from optfw.models.libraries import is_library_file

_DEEPEST = 30
# Each level of nesting doubles the backslashes in a text, so a deep one is cut down to its digest.
_DEEPLY_NESTED = "\\" * 2**14


def digest(text: str | bytes) -> str:
    """A short SHA-256."""
    data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
    return hashlib.sha256(data).hexdigest()[:20]


def model_fingerprint(
    model: Any, is_library: Callable[[str], bool] = is_library_file
) -> dict[str, str]:
    """What a model depends on, by readable name. A model's own `fingerprint()` takes precedence."""
    if model is None:
        return {}
    try:
        return dict(model.fingerprint())
    except OptfwError:  # the model says why it cannot run
        raise
    except Exception:  # no such method, or one that means something else
        return _Walk(model, is_library).parts()


def value_digest(value: Any) -> str:
    """A digest of any value that is the same in every process."""
    return digest(repr(sorted(_Walk(value).parts().items())))


class _Walk:
    def __init__(self, root: Any, is_library: Callable[[str], bool] = is_library_file) -> None:
        package = ""
        with suppress(Exception):
            package = root.__module__.partition(".")[0]
        self._is_library = is_library
        self._package = package if package not in ("optfw", "functools", "numpy") else ""
        self._state: set[Any] = set()  # ids of changed objects, and names of changed attributes
        self._root = root

    def parts(self) -> dict[str, str]:
        # The first pass finds the state, which a function met later may be the one to change.
        for _ in range(2):
            self._seen: set[int] = set()
            self._found: dict[str, set[str]] = {}
            self._note("model", self._text(self._root, 0))
        return {name: digest(repr(sorted(texts))) for name, texts in sorted(self._found.items())}

    def _note(self, name: str, text: str) -> None:
        self._found.setdefault(name, set()).add(text)

    def _is_own(self, module: str | None, filename: str | None) -> bool:
        if self._package and (module or "").partition(".")[0] == self._package:
            return True
        return filename is not None and not self._is_library(filename)

    def _is_own_class(self, kind: type) -> bool:
        if kind.__module__ == "__main__":  # in a worker, that module is a library's
            return True
        if module := sys.modules.get(kind.__module__):
            return self._is_own(kind.__module__, getattr(module, "__file__", None))
        # A study's files do not stay in `sys.modules`. Compiled classes may name no real module.
        return not isinstance(vars(kind).get("__new__"), BuiltinFunctionType)

    def _text(self, value: Any, depth: int, inside: tuple[int, ...] = ()) -> str:
        """A value as text. Functions met on the way are noted as parts of their own.

        `inside` has the ids of the containers around it, back to the nearest other object.
        """
        if id(value) in inside:
            return "cycle"
        try:
            text = self._read(value, depth, inside)
        except Exception:  # looking at a user's object runs its code, which may raise anything
            return f"unreadable {type(value).__name__}"
        return digest(text) if _DEEPLY_NESTED in text else text

    def _read(self, value: Any, depth: int, inside: tuple[int, ...]) -> str:
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            return repr(value)
        if id(value) in self._state or depth > _DEEPEST:
            return "state"
        inner = functools.partial(self._text, depth=depth + 1, inside=(*inside, id(value)))
        if not isinstance(value, type | ModuleType) and (own := _own_fingerprint(value)):
            return own
        if isinstance(value, np.ndarray):
            exact = value.dtype != object
            return f"{value.shape} {digest(value.tobytes()) if exact else inner(value.tolist())}"
        if isinstance(value, Mapping):
            return repr([(inner(key), inner(item)) for key, item in value.items()])
        if isinstance(value, list | tuple):
            return repr([inner(item) for item in value])
        if isinstance(value, set | frozenset):
            return repr(sorted(inner(item) for item in value))
        if isinstance(value, PurePath):
            return value.name if value.suffix else "folder"
        if isinstance(value, functools.partial):
            return inner((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return inner((value.__func__, value.__self__))
        if isinstance(value, property):
            return inner(value.fget)
        if isinstance(value, FunctionType):
            self._function(value)
            return value.__name__
        if isinstance(value, ModuleType):
            return "module"
        if isinstance(value, type):
            self._class(value)
            return value.__name__
        return self._instance(value, depth)

    def _instance(self, value: Any, depth: int) -> str:
        kind = type(value)
        if kind.__module__.startswith("pandas") and hasattr(value, "to_csv"):
            return digest(value.to_csv())
        attributes = getattr(value, "__dict__", {})
        if not self._class(kind):
            wrapped = getattr(value, "__wrapped__", None) or attributes.get("func")
            return getattr(value, "__name__", kind.__name__) + self._text(wrapped, depth + 1)
        slots = {name: getattr(value, name, None) for name in getattr(kind, "__slots__", ())}
        kept = {
            name: item
            for name, item in sorted({**attributes, **slots}.items())
            if name not in self._state and not hasattr(getattr(kind, name, None), "attrname")
        }  # `attrname` marks a cached_property, which appears once it has been used
        return kind.__name__ + self._text(kept, depth + 10)

    def _class(self, kind: type) -> bool:
        own = [base for base in kind.__mro__ if self._is_own_class(base)]
        for base in own:
            if id(base) not in self._seen:
                self._seen.add(id(base))
                members = {k: v for k, v in _members(base).items() if k not in self._state}
                self._note(f"class {base.__name__}", self._text(members, 1))
        return bool(own)

    def _function(self, function: FunctionType) -> None:
        if id(function) in self._seen:
            return
        self._seen.add(id(function))
        code = function.__code__
        if not self._is_own(function.__globals__.get("__name__"), code.co_filename):
            self._text(getattr(function, "__wrapped__", None), 0)
            return
        facts = code_facts(code)
        defaults = self._text((function.__defaults__, function.__kwdefaults__), 0)
        self._note(f"function {function.__name__}", facts.text + defaults)

        reached, changed = _reached(function, facts.reads), facts.changes
        if function.__name__ not in ("__init__", "__post_init__"):
            self._state.update(name for name in changed if name not in reached)
        for name, value in reached.items():
            if name in changed and not callable(value) and not isinstance(value, ModuleType):
                # Small numbers and strings are shared objects, so their id marks nothing.
                if not isinstance(value, int | float | str | None):
                    self._state.add(id(value))
            elif isinstance(value, ModuleType):
                self._module(value, facts.mentions, set())
            else:
                self._note(name, self._text(value, 0))
        for name in facts.imports:
            self._late_import(name)

    def _module(self, module: ModuleType, names: frozenset[str], visited: set[str]) -> None:
        if module.__name__ in visited or module.__name__.partition(".")[0] == "optfw":
            return
        if self._is_own(module.__name__, getattr(module, "__file__", None)):
            for name in sorted(names & vars(module).keys()):
                value = vars(module)[name]
                if isinstance(value, ModuleType):
                    self._module(value, names, visited | {module.__name__})
                elif not name.startswith("__"):
                    self._note(name, self._text(value, 0))

    def _late_import(self, name: str) -> None:
        with suppress(ImportError, ValueError, OSError, SyntaxError):
            spec = find_spec(name) if "." not in name else None
            if spec and spec.has_location and spec.origin and self._is_own(name, spec.origin):
                self._note(f"module {name}", ast.unparse(ast.parse(Path(spec.origin).read_bytes())))


def _own_fingerprint(value: Any) -> str:
    try:
        own = value.fingerprint
        return repr(own() if callable(own) else own)
    except Exception:  # no such member, or one that means something else
        return ""


def _reached(function: FunctionType, names: frozenset[str]) -> dict[str, Any]:
    """The global and enclosed values that a function reads."""
    known = sorted(names & function.__globals__.keys() - {"__file__", "__name__"})
    reached = {name: function.__globals__[name] for name in known}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            reached[name] = cell.cell_contents
    return reached


def _members(kind: type) -> dict[str, Any]:
    """What a class adds to its bases, in a form that pickling, which reorders, leaves alone."""
    inherited = {k: v for base in reversed(kind.__bases__) for k, v in vars(base).items()}
    return {
        name: member
        for name, member in sorted(vars(kind).items())
        if name in ("__init__", "__call__", "__post_init__") or name[:2] != "__"
        if name not in inherited or inherited[name] is not member
        if not isinstance(member, MemberDescriptorType) and not _is_generated(member)
    }


def _is_generated(member: Any) -> bool:
    """Whether `dataclasses` wrote this method, in a way that differs between Pythons."""
    code = getattr(member, "__code__", None)
    return code is not None and code.co_qualname.startswith("__create_fn__")
