"""A study's `[variables]` as Real, Integer, Discrete, Choice and Permutation."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from optfw.errors import InputError, check_known
from optfw.problem.elements import arrays_of, expand
from optfw.problem.expression import parse
from optfw.problem.units import to_unit, unit_of
from optfw.problem.variables import (
    Choice,
    Discrete,
    Integer,
    Permutation,
    Real,
    Variable,
    describe_variable,
    is_number,
    split_element,
)
from optfw.study.schema import VariableKeys
from optfw.study.toml_file import validated

MOST_STEPS = 100_000


def with_entry(
    variables: Mapping[str, Variable], name: str, entry: Any, unit: str
) -> dict[str, Variable]:
    """The variables by name, with the one that an entry adds or changes; an array as elements."""
    elements = arrays_of(variables).get(name, ())
    keys = entry if isinstance(entry, dict) else {}
    first = variables.get(elements[0] if elements else name)
    if isinstance(first, Permutation) or str(keys.get("type")).lower() == "permutation":
        places = {v.name: v for v in expand([_permutation(name, entry, first, unit)])}
        return {k: v for k, v in variables.items() if k in places or k not in elements} | places
    size = keys.get("size", len(elements) or None)
    lists = {key: keys[key] for key in ("low", "high") if isinstance(keys.get(key), list)}
    if split_element(name)[1] is not None:
        check_known("element", [name], variables)
        unit = unit or variables[name].unit
    # This checks the size, and the lengths of the lists.
    Integer(name, *([0] * len(lists[k]) if k in lists else 0 for k in ("low", "high")), size=size)
    if size is None:
        return {**variables, name: read_variable(name, entry, variables.get(name), unit)}
    if name in variables:
        raise InputError("the model takes it as one number, so it has no size")
    unit = unit or keys.get("unit") or next(filter(None, map(unit_of, _bounds(keys))), "")
    changed = {k: v for k, v in variables.items() if k not in elements[size:]}
    for index in range(size):
        own = keys | {key: bounds[index] for key, bounds in lists.items()} if keys else entry
        old = variables[elements[min(index, len(elements) - 1)]] if elements else None
        changed[f"{name}[{index}]"] = read_variable(f"{name}[{index}]", own, old, unit)
    return changed


def with_narrowed_conditions(
    variables: Mapping[str, Variable], before: Iterable[Variable]
) -> list[Variable]:
    """The variables, with conditions that no longer name the options that the study removed."""
    removed = {
        split_element(old.name)[0]: set(old.values) - set(new.values)
        for old in before
        if isinstance(old, Choice) and isinstance(new := variables.get(old.name), Choice)
    }
    texts = {v.when: _without(v.when, removed) for v in variables.values() if v.when is not None}
    return [
        replace(v, when=texts[v.when]) if v.when and texts[v.when] != v.when else v
        for v in variables.values()
    ]


def _without(condition: str, removed: Mapping[str, set[Any]]) -> str:
    """`kind == 'gone'` becomes `kind != kind`, which never holds and still depends on `kind`."""
    if not any(removed.values()):
        return condition
    tree, changed = parse(condition), False
    for node in ast.walk(tree):
        match node:
            case ast.Compare(ast.Name() as choice, [op], [ast.Constant(option)]) | ast.Compare(
                ast.Constant(option), [op], [ast.Name() as choice]
            ) if isinstance(option, str) and option in removed.get(choice.id, ()):
                node.left, node.comparators, changed = choice, [choice], True
                node.ops = [ast.NotEq() if isinstance(op, ast.Eq) else ast.Eq()]
    return ast.unparse(tree) if changed else condition


def _permutation(name: str, entry: Any, old: Variable | None, unit: str) -> Permutation:
    """A new permutation, or the one of which `old` is a place, as the entry changes it."""
    if split_element(name)[1] is not None:
        raise InputError("a permutation can only be changed as a whole")
    keys = validated(VariableKeys, entry if isinstance(entry, dict) else {"values": entry})
    if not isinstance(old, Permutation | None) or keys.type not in (None, "permutation"):
        raise InputError("a permutation and another kind of variable cannot replace each other")
    values = old.values if old and keys.values is None else keys.values
    if values is None or any(v is not None for v in (keys.low, keys.high, keys.step, keys.log)):
        raise InputError("a permutation has values, which are its items, and no bounds")
    when = old.when if old and keys.when is None else keys.when
    return Permutation(name, values, unit=unit or keys.unit or "", size=keys.size, when=when)


def _bounds(keys: Mapping[str, Any]) -> list[Any]:
    given = [keys.get("low"), keys.get("high")]
    return [item for bound in given for item in (bound if isinstance(bound, list) else [bound])]


def read_variable(name: str, entry: Any, old: Variable | None, unit: str) -> Variable:
    """A new variable, or `old` as the entry changes it. `unit` is the one declared elsewhere."""
    if not isinstance(entry, dict):
        entry = {"values": entry if isinstance(entry, list) else [entry]}
    keys = validated(VariableKeys, entry)
    if unit and keys.unit not in (None, unit):
        raise InputError(
            f"the model takes it in {unit}; leave unit out and write quantities such as "
            f"'2 {keys.unit}'"
        )
    unit = unit or keys.unit or unit_of(keys.low) or unit_of(keys.high)
    when = old.when if old and keys.when is None else keys.when
    if old and entry.keys() == {"when"}:
        return replace(old, name=name, when=when)
    if keys.values is None:
        return replace(_ranged(name, keys, old, unit), when=when)
    if any(value is not None for value in (keys.low, keys.high, keys.step, keys.log)):
        raise InputError("give either values, or low and high")
    return replace(_listed(name, keys.values, keys.type, old, unit), when=when)


def _listed(
    name: str, values: list[Any], kind: str | None, old: Variable | None, unit: str
) -> Variable:
    if isinstance(old, Choice):
        check_known("option", values, old.values)
        return Choice(name, values, unit=unit)
    if kind == "choice" or not (old or unit or kind or all(map(is_number, values))):
        return Choice(name, values, unit=unit)
    numbers = [to_unit(value, unit) for value in values]
    if isinstance(old, Integer) or kind == "integer":
        if not all(float(number).is_integer() for number in numbers):
            raise InputError(f"it takes whole numbers, not {values}")
        numbers = [int(number) for number in numbers]
    elif isinstance(old, Real) or kind == "real":
        numbers = [float(number) for number in numbers]
    return Discrete(name, numbers, unit=unit)


def _ranged(name: str, keys: VariableKeys, old: Variable | None, unit: str) -> Variable:
    if isinstance(old, Choice) or keys.type == "choice":
        raise InputError("a choice has values, not bounds")
    before = describe_variable(old) if old else {}
    if isinstance(old, Discrete):
        before |= {"low": old.values[0], "high": old.values[-1]}
    low, high = (
        before.get(key) if given is None else to_unit(given, unit)
        for key, given in (("low", keys.low), ("high", keys.high))
    )
    if low is None or high is None:
        raise InputError("give low and high, or values")
    kind = keys.type or before.get("type", "real")
    if keys.log and (kind != "real" or keys.step is not None):
        raise InputError("only a real variable without a step has a log scale")
    if kind == "integer" and keys.step is None:
        return Integer(name, low, high, unit=unit)
    log = before.get("log", False) if keys.log is None else keys.log
    continuous = Real(name, low, high, unit=unit, log=log)  # checks the bounds for the rest too
    if keys.step is not None:
        return Discrete(
            name, _steps(low, high, to_unit(keys.step, unit, difference=True)), unit=unit
        )
    if kind == "real":
        return continuous
    if not isinstance(old, Discrete):
        raise InputError("a discrete variable needs values or a step")
    return Discrete(name, [value for value in old.values if low <= value <= high], unit=unit)


def _steps(low: float, high: float, step: float) -> list[float]:
    if not step > 0 or (high - low) / step > MOST_STEPS:
        raise InputError(f"step must be positive and give at most {MOST_STEPS:,} values")
    values = [low + step * k for k in range(int((high - low) / step + 1e-9) + 1)]
    if isinstance(low, int) and isinstance(step, int):
        return values
    return [float(f"{value:.12g}") if abs(value) > 1e-9 * step else 0.0 for value in values]
