"""A concept study from plain data or a JSON file. Every fault is refused with its place."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems._shared import inputs
from optfw_problems.concept_selection import schema
from optfw_problems.concept_selection.net import (
    ConceptStudy,
    Function,
    Net,
    Place,
    Sensor,
    StateVariable,
)
from optfw_problems.concept_selection.tokens import TRUE, Token, as_token

MOST_BYTES = 1_000_000
MOST_VARIABLES = 50
MOST_VALUES = 50
MOST_SENSORS = 20
MOST_ALTERNATIVES = 100
MOST_FUNCTIONS = 200
MOST_GUARD_TERMS = 20
MOST_STEPS = 1000
_LARGEST_COST = 1e15

Variables = Mapping[str, StateVariable]


def read_json(file: Any) -> Any:
    """The data in a JSON file, in UTF-8 or UTF-16."""
    if not isinstance(file, str | os.PathLike):
        raise of.InputError(f"expected the path of a JSON file, not {schema.brief(file)}")
    path = Path(file)
    try:
        if not path.is_file():
            raise of.InputError("there is no such file")
        if path.stat().st_size > MOST_BYTES:
            raise of.InputError(f"the file is larger than the limit of {MOST_BYTES:,} bytes")
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
    except UnicodeDecodeError:
        cause = "the text is neither UTF-8 nor UTF-16; save it as UTF-8"
    except RecursionError:
        cause = "nested too deeply; a net has 7 levels of brackets"
    except (OSError, ValueError) as error:
        cause = str(error)
    raise of.InputError(f"{path}: {cause}")


def parse_study(data: Any, source: str) -> ConceptStudy:
    """The study that `data` describes, with contradictory tokens corrected."""
    schema.record(data, source, ["variables", "alternatives"], ["script"])
    place = f"{source}: variables"
    variables = {
        name: _variable(name, entry, f"{place}.{name}")
        for name, entry in schema.table(data["variables"], place, MOST_VARIABLES).items()
    }
    place = f"{source}: alternatives"
    alternatives = {
        name: _net(entry, variables, f"{place}.{name}")
        for name, entry in schema.table(data["alternatives"], place, MOST_ALTERNATIVES).items()
    }
    place = f"{source}: script"
    script = tuple(
        _marking(entry, variables, f"{place}, step {step}")
        for step, entry in enumerate(schema.items(data.get("script", []), place, MOST_STEPS, 0), 1)
    )
    return ConceptStudy(variables, alternatives, script)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise of.InputError(f"{schema.brief(key)} is listed twice in one {{...}}")
        entries[key] = value
    return entries


def _variable(name: str, data: Any, place: str) -> StateVariable:
    if not f"sensing_{name}".isidentifier():
        raise of.InputError(f"{place}: name a state variable with letters, digits and underscores")
    if name == "cost":
        raise of.InputError(f"{place}: the name would clash with the objective sensing_cost")
    schema.record(data, place, ["values", "initial", "sensors"])
    listed = schema.items(data["values"], f"{place}.values", MOST_VALUES, least=2)
    values = schema.distinct([schema.name(v, f"{place}.values") for v in listed], f"{place}.values")
    sensors = schema.table(data["sensors"], f"{place}.sensors", MOST_SENSORS)
    return StateVariable(
        values,
        schema.known("value", data["initial"], values, f"{place}.initial"),
        {kind: _sensor(entry, f"{place}.sensors.{kind}") for kind, entry in sensors.items()},
    )


def _sensor(data: Any, place: str) -> Sensor:
    cost = schema.record(data, place, ["cost"], ["hit", "miss"])["cost"]
    cost = inputs.number(f"{place}.cost", cost, 0, _LARGEST_COST)
    if ("hit" in data) != ("miss" in data):
        raise of.InputError(f"{place}: give both 'hit' and 'miss', or neither to follow the script")
    if "hit" not in data:
        return Sensor(cost, None, None)
    hit, miss = (as_token(data[key], f"{place}.{key}").corrected() for key in ("hit", "miss"))
    return Sensor(cost, hit, miss)


def _net(data: Any, variables: Variables, place: str) -> Net:
    schema.record(data, place, ["stop", "required", "transitions"])
    listed = schema.items(data["transitions"], f"{place}.transitions", MOST_FUNCTIONS)
    functions = tuple(
        _function(entry, variables, f"{place}.transitions", number)
        for number, entry in enumerate(listed, 1)
    )
    names = schema.distinct([function.name for function in functions], f"{place}.transitions")
    stop = schema.known("function", data["stop"], names, f"{place}.stop")
    place = f"{place}.required"
    listed = schema.items(data["required"], place, MOST_FUNCTIONS)
    required = schema.distinct([schema.known("function", n, names, place) for n in listed], place)
    if required[-1] != stop:
        raise of.InputError(f"{place}: must end with the stop, {stop!r}, not {required[-1]!r}")
    read = {name for function in functions for term in function.guard for name, _ in term}
    return Net(functions, stop, required, {k: v for k, v in variables.items() if k in read})


def _function(data: Any, variables: Variables, place: str, number: int) -> Function:
    schema.record(data, f"{place}, entry {number}", ["name", "when"], ["sets", "reliability"])
    name = schema.name(data["name"], f"{place}, entry {number}, name")
    place = f"{place}.{name}"
    terms = schema.items(data["when"], f"{place}.when", MOST_GUARD_TERMS)
    return Function(
        name,
        guard=tuple(_places(term, variables, f"{place}.when", least=1) for term in terms),
        sets=dict(_places(data.get("sets", {}), variables, f"{place}.sets", least=0)),
        reliability=as_token(data.get("reliability", TRUE), f"{place}.reliability").corrected(),
    )


def _places(data: Any, variables: Variables, place: str, least: int) -> tuple[Place, ...]:
    return tuple(
        (
            schema.known("variable", name, variables, place),
            schema.known("value", value, variables[name].values, f"{place}.{name}"),
        )
        for name, value in schema.table(data, place, MOST_VARIABLES, least).items()
    )


def _marking(data: Any, variables: Variables, place: str) -> dict[Place, Token]:
    marking = {}
    for name, tokens in schema.table(data, place, MOST_VARIABLES, least=0).items():
        schema.known("variable", name, variables, place)
        for value, token in value_tokens(tokens, variables[name], f"{place}, {name}").items():
            marking[name, value] = token
    return marking


def value_tokens(data: Any, variable: StateVariable, place: str) -> dict[str, Token]:
    """A user's `{value: [mu, nu]}` for one state variable, checked and corrected."""
    tokens = {}
    for value, pair in schema.table(data, place, MOST_VALUES, least=0).items():
        schema.known("value", value, variable.values, place)
        tokens[value] = as_token(pair, f"{place}={value}").corrected()
    return tokens
