"""What one function's code says: its text, and the outer names that it reads and changes."""

import ast
import dis
import inspect
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType
from typing import Any

_MUTATORS = frozenset(
    {"append", "extend", "insert", "add", "update", "setdefault", "pop", "clear", "remove"}
)


@dataclass(frozen=True)
class CodeFacts:
    """What the fingerprint needs to know of a function.

    Attributes:
        text: the source without comments, docstring and layout; failing that, the bytecode.
        reads: global names.
        mentions: every global and attribute name.
        changes: outer names, and attributes of `self`, that it assigns to or mutates.
        imports: modules that it imports when it runs.
    """

    text: str
    reads: frozenset[str]
    mentions: frozenset[str]
    changes: frozenset[str]
    imports: frozenset[str]


def code_facts(code: CodeType) -> CodeFacts:
    """The facts of a function's code, nested functions included."""
    return _facts(code, code.co_filename)  # code objects of two files can be equal


@lru_cache(maxsize=4096)
def _facts(code: CodeType, filename: str) -> CodeFacts:
    tree = _syntax(code)
    steps = [step for part in _codes(code) for step in dis.get_instructions(part)]
    return CodeFacts(
        ast.unparse(tree) if tree and _source_is_current(code) else _bytecode(code),
        frozenset(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")),
        frozenset(name for part in _codes(code) for name in part.co_names),
        frozenset(_changed_names(tree) if tree else _guess_changed(steps)),
        frozenset(step.argval for step in steps if step.opname == "IMPORT_NAME"),
    )


def _source_is_current(code: CodeType) -> bool:
    """False if the file was edited after it was imported, so that other code runs than it shows."""
    compiled = _compiled("".join(inspect.findsource(code)[0]))
    namesakes = [part for part in compiled if part.co_qualname == code.co_qualname]
    return _bytecode(code) in map(_bytecode, namesakes)


@lru_cache(maxsize=64)
def _compiled(source: str) -> list[CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(_codes(compile(source, "<source>", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return []


def _changed_names(tree: ast.AST) -> set[str]:
    """The outer names, and the attributes of `self`, that a function changes."""
    changed = set()
    for node in ast.walk(tree):
        target: ast.AST | None = None
        if isinstance(node, ast.Global | ast.Nonlocal):
            changed.update(node.names)
        elif isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
            target = node
        elif isinstance(node, ast.Attribute) and node.attr in _MUTATORS:
            target = node.value
        while isinstance(target, ast.Subscript | ast.Attribute):
            if isinstance(target, ast.Attribute) and getattr(target.value, "id", "") == "self":
                changed.add(target.attr)
            target = target.value
        if isinstance(target, ast.Name):
            changed.add(target.id)
    return changed


def _guess_changed(steps: list[dis.Instruction]) -> set[str]:
    """Without source: what it assigns, and what it loads just before it stores or appends."""
    changed = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    loaded = None
    for step in steps:
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            loaded = step.argval
        elif step.opname in ("STORE_SUBSCR", "STORE_ATTR") or (
            step.opname in ("LOAD_METHOD", "LOAD_ATTR") and step.argval in _MUTATORS
        ):
            changed.add(loaded)
    return {name for name in changed if name}


def _syntax(code: CodeType) -> ast.AST | None:
    """A function's syntax tree without its docstring; None for a lambda, or without source."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code))).body[0]
    except (OSError, SyntaxError, IndexError):
        return None
    if not isinstance(tree, ast.FunctionDef) or tree.name != code.co_name:
        return None
    if ast.get_docstring(tree) is not None:
        del tree.body[0]
    return tree


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _bytecode(code: CodeType) -> str:
    def constants(part: CodeType) -> list[Any]:
        plain = [c for c in part.co_consts if not isinstance(c, CodeType)]
        return [sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in plain]

    return repr([(p.co_code, p.co_names, p.co_varnames, constants(p)) for p in _codes(code)])
