"""A study's tables applied to the arguments of a Problem."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from optfw.errors import InputError, check_known, located, unknown
from optfw.problem.axioms import Axioms
from optfw.problem.designs import check_design
from optfw.problem.units import split_quantity, to_unit, unit_of
from optfw.problem.variables import Choice, Discrete, Variable, is_number, split_element
from optfw.study.schema import StudyKeys
from optfw.study.variables import with_entry, with_narrowed_conditions


def apply_study(keys: StudyKeys, base: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of the study's Problem, from those of the problem that it starts from."""
    old = {variable.name: variable for variable in base.get("variables", ())}
    units = _units(keys, {**base.get("units", {}), **{n: v.unit for n, v in old.items() if v.unit}})
    old |= {split_element(name)[0]: variable for name, variable in old.items()}
    if old:
        _check_new_names_are_used(keys, old, base["parameters"])
    variables = {variable.name: variable for variable in base.get("variables", ())}
    for name, entry in keys.variables.items():
        with located(f"variables.{name}"):
            variables = with_entry(variables, name, entry, units.get(name, ""))
    if not variables:
        raise InputError("there is nothing to vary: give `problem`, or [variables]")
    parameters = {k: v for k, v in base.get("parameters", {}).items() if k not in keys.variables}
    added = {k: v for k, v in keys.parameters.items() if k not in parameters}
    new_parameters, their_units = read_parameters(added, units)

    changes = {
        "variables": with_narrowed_conditions(variables, base.get("variables", ())),
        "parameters": parameters | new_parameters,
        "units": units | their_units,
        "outputs": {**base.get("outputs", {}), **formulas(keys)},
        "constraints": _constraints(keys, base.get("constraints", {})),
        "baselines": _baselines(keys, base, list(variables.values())),
        # Levels that were declared for other bounds would not span the new ones.
        "levels": {
            name: {
                k: values
                for k, values in levels.items()
                if keys.variables.keys().isdisjoint([k, split_element(k)[0]])
            }
            for name, levels in base.get("levels", {}).items()
        },
    }
    changes["notes"] = [*base.get("notes", ()), *cautions(keys, old, their_units)]
    changes |= keys.model_dump(include={"name", "description", "noisy"}, exclude_none=True)
    if keys.minimize is not None or keys.maximize is not None:
        changes |= {"minimize": keys.minimize or (), "maximize": keys.maximize or ()}
    if keys.tolerances:
        changes |= {"tolerances": keys.tolerances, "robust": True}
    if keys.robust is not None:
        changes["robust"] = keys.robust
    if keys.axioms:
        declared = keys.axioms.model_dump(exclude_none=True)
        changes["axioms"] = replace(base.get("axioms") or Axioms(), **declared)
    return {**base, **changes}


def cautions(
    keys: StudyKeys, old: Mapping[str, Variable], own_units: Mapping[str, str]
) -> list[str]:
    """Notes on what is valid, but is often written with another meaning in mind."""
    notes = [
        f"{name} takes only the two values {entry[0]} and {entry[1]}. "
        "Write { low = .., high = .. } for the range between them, or "
        "{ values = [..] } to confirm it."
        for name, entry in keys.variables.items()
        if isinstance(entry, list)
        and len(entry) == 2
        and all(is_number(value) or unit_of(value) for value in entry)
        and not isinstance(old.get(name), Discrete | Choice)
    ]
    if own_units:
        written = ", ".join(f"{name} in {unit}" for name, unit in own_units.items())
        notes.append(
            f"The model gets these numbers as written: {written}. Under [units], declare the "
            "units that it works in, and they are converted."
        )
    return notes


def formulas(keys: StudyKeys) -> dict[str, str]:
    """`[outputs]`, where a plain number is a formula too."""
    return {name: str(formula) for name, formula in keys.outputs.items()}


def read_parameters(
    given: Mapping[str, Any], units: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, str]]:
    """New parameters and their units. A quantity is converted if its unit is declared."""
    values, own_units = dict(given), {}
    for name, value in given.items():
        with located(f"parameters.{name}"):
            if isinstance(value, str) and units.get(name):
                values[name] = to_unit(value, units[name])
            elif isinstance(value, list) and units.get(name) and any(map(unit_of, value)):
                values[name] = [to_unit(item, units[name]) for item in value]
            elif unit_of(value) and (quantity := split_quantity(value)):
                values[name], own_units[name] = quantity
    return values, own_units


def _units(keys: StudyKeys, declared: dict[str, str]) -> dict[str, str]:
    for name, unit in keys.units.items():
        if declared.get(name, unit) != unit:
            raise InputError(
                f"units.{name}: the model has it in {declared[name]}; a formula under [outputs] "
                "can give it in another unit"
            )
    return declared | keys.units


def _check_new_names_are_used(
    keys: StudyKeys, variables: Mapping[str, Variable], parameters: Mapping[str, Any]
) -> None:
    """A name that the problem lacks and that no formula of the study reads is a misspelling."""
    texts = [*keys.outputs.values(), *keys.constraints.values(), keys.minimize, keys.maximize]
    used = set(re.findall(r"\w+", " ".join(map(str, texts))))
    for name in keys.parameters:
        if name in variables:
            raise InputError(f"parameters.{name}: that is a variable; fix it under [variables]")
        if name in keys.variables:
            raise InputError(f"{name} is listed under both [parameters] and [variables]")
        if name not in parameters and name not in used:
            raise InputError(f"parameters: {unknown('parameter', name, parameters)}")
    for name in keys.variables:
        if name not in variables and name not in parameters and name not in used:
            raise InputError(f"variables: {unknown('variable', name, [*variables, *parameters])}")


def _constraints(keys: StudyKeys, inherited: Mapping[str, str]) -> dict[str, str]:
    switches = {name: on for name, on in keys.constraints.items() if isinstance(on, bool)}
    with located("constraints"):
        check_known("constraint", switches, inherited)
    kept = {name: text for name, text in inherited.items() if switches.get(name, True)}
    return kept | {name: text for name, text in keys.constraints.items() if isinstance(text, str)}


def _baselines(keys: StudyKeys, base: Mapping[str, Any], variables: list[Variable]) -> Any:
    """The study's own, then the problem's, unless a new variable or option leaves one undefined."""
    freed = {k: v for k, v in base.get("parameters", {}).items() if k in keys.variables}
    inherited = {}
    for name, design in base.get("baselines", {}).items():
        with suppress(InputError):
            inherited[name] = check_design(variables, {**freed, **design})
    return {**keys.baselines, **{k: v for k, v in inherited.items() if k not in keys.baselines}}
