"""A problem as JSON data, so that a stored run opens without the model's code."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from optfw.errors import OptfwError
from optfw.evaluation.problem import Problem
from optfw.models.external.command import Command
from optfw.models.fingerprint import digest, model_fingerprint, value_digest
from optfw.models.protocol import as_model
from optfw.problem.axioms import Axioms
from optfw.problem.designs import FILE_SUFFIX
from optfw.problem.paper import Paper
from optfw.problem.variables import describe_variable, is_list, plain, restore_variable
from optfw.registry.problems import get_problem

# Arguments of Problem that are stored, and restored, as they are.
_PLAIN = (
    *("name", "description", "minimize", "maximize", "constraints", "outputs", "units"),
    *("baselines", "vectorized", "levels", "tolerances", "robust", "predicted", "notes"),
)


def describe(problem: Problem) -> dict[str, Any]:
    """Everything about a problem but its code, which is stood for by digests."""
    paper = problem.paper
    return jsonable(
        {
            **{key: getattr(problem, key) for key in _PLAIN},
            "variables": [describe_variable(variable) for variable in problem.variables],
            "parameters": problem.parameters,
            "files": _file_digests(problem),
            "returns": _returns(problem),
            "axioms": asdict(problem.axioms),
            "illustrations": problem.illustrations,
            "paper": paper and {k: getattr(paper, k) for k in ("citation", "corrected", "assumed")},
            "model": model_fingerprint(problem.model),
            "model_inputs": model_inputs(problem),
            **_array_parameters(problem),
            **({"solver": problem.model.outline()} if isinstance(problem.model, Command) else {}),
            **({"noisy": problem.noisy} if problem.noisy else {}),
        }
    )


def model_inputs(problem: Problem) -> dict[str, Any]:
    """The names that reach the model (None if the user evaluates), and its default values."""
    taken = sorted(problem.evaluator.caller.arguments) if problem.has_model else None
    defaults = {} if problem.model is None else as_model(problem.model).defaults()
    return {"taken": taken, "defaults": jsonable(defaults)}


def constant_inputs(description: Mapping[str, Any]) -> dict[str, Any]:
    """The value of each parameter; of a file, the digest of its content."""
    values = {**description["parameters"], **description.get("array_parameters", {})}
    return {name: _number(value) for name, value in values.items()} | dict(description["files"])


def identity(description: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of a description that decide what an evaluation gives."""
    return {
        "variable": {variable["name"]: variable for variable in description["variables"]},
        "order of variables": [variable["name"] for variable in description["variables"]],
        "parameter": {**description["parameters"], **description["files"]},
        "minimize": description["minimize"],
        "maximize": description["maximize"],
        "constraint": _unspaced(description["constraints"]),
        "output": _unspaced(description["outputs"]),
        "tolerance": description["tolerances"] if description["robust"] else {},
        "model source": description["model"],
        **({"noisy": description["noisy"]} if "noisy" in description else {}),
    }


def fingerprint(description: Mapping[str, Any]) -> str:
    """One digest of a problem's identity."""
    return digest(json.dumps(identity(description), sort_keys=True))


def differences(stored: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """What changed between two identities, a phrase each."""
    found = []
    for kind, new in now.items():
        old = stored.get(kind)
        if not isinstance(new, dict) or not isinstance(old, dict):
            if old != new:
                found.append(f"{kind} was {_brief(old)}, now {_brief(new)}")
            continue
        for name in {**old, **new}:
            if name not in new or name not in old:
                found.append(f"{kind} {name!r} was {'added' if name in new else 'removed'}")
            elif old[name] != new[name]:
                values = f"was {_brief(old[name])}, now {_brief(new[name])}"
                found.append(f"{kind} {name!r} {'changed' if kind == 'model source' else values}")
    return found


def restore(description: Mapping[str, Any]) -> Problem:
    """The described problem without its model. One made of formulas alone is whole."""
    paper = description["paper"]
    parameters = {**description["parameters"], **description.get("array_parameters", {})}
    return Problem(
        **_arguments(description),
        parameters={k: _number(v) for k, v in parameters.items()},
        returns=description["returns"],
        paper=paper and Paper(**paper),
    )


def restore_registered(description: Mapping[str, Any]) -> Problem | None:
    """The described problem with its model, if that is registered here and has not changed."""
    stored = description["parameters"]
    try:
        defaults = jsonable(get_problem(description["name"]).parameters)
        changed = {k: _number(v) for k, v in stored.items() if v != defaults.get(k, v)}
        registered = get_problem(description["name"], **changed)
        parameters = {k: registered.parameters.get(k, _number(v)) for k, v in stored.items()}
        problem = registered.replace(**_arguments(description), parameters=parameters)
    except OptfwError:
        return None
    return problem if fingerprint(describe(problem)) == fingerprint(description) else None


def jsonable(value: Any) -> Any:
    """A value as strict JSON data. What JSON cannot hold is stood for by its type and a digest."""
    value = plain(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [jsonable(item) for item in value]
    return f"<{type(value).__name__} {value_digest(value)}>"


def _arguments(description: Mapping[str, Any]) -> dict[str, Any]:
    return {
        **{key: description[key] for key in _PLAIN},
        "variables": [restore_variable(variable) for variable in description["variables"]],
        "axioms": Axioms(**description["axioms"]),
        "noisy": description.get("noisy", False),
    }


def _returns(problem: Problem) -> list[str] | None:
    if problem.returns is not None or problem.model is None:
        return None if problem.returns is None else list(problem.returns)
    mentioned = [*problem.compiled.needed, *problem.units]
    mentioned += [*problem.axioms.requirements, *problem.axioms.ranges]
    mentioned += problem.noisy if isinstance(problem.noisy, tuple) else ()
    others = {*problem.parameters, *problem.outputs, *(v.name for v in problem.variables)}
    others.update(problem.arrays)
    return [name for name in dict.fromkeys(mentioned) if name not in others]


def _array_parameters(problem: Problem) -> dict[str, Any]:
    """The values of the arrays that formulas read, of which `jsonable` keeps only a digest."""
    read = problem.compiled.read
    lists = {k: list(v) for k, v in problem.parameters.items() if k in read and is_list(v)}
    return {"array_parameters": lists} if lists else {}


def _file_digests(problem: Problem) -> dict[str, str]:
    digests = {}
    for name, path in problem.parameters.items():
        if name.endswith(FILE_SUFFIX) and isinstance(path, str) and Path(path).is_file():
            with open(path, "rb") as file:
                digests[name] = f"content {hashlib.file_digest(file, 'sha256').hexdigest()[:20]}"
    return digests


def _unspaced(expressions: Mapping[str, str]) -> dict[str, str]:
    return {name: " ".join(text.split()) for name, text in expressions.items()}


def _number(value: Any) -> Any:
    if isinstance(value, list) and any(isinstance(item, int | float) for item in value):
        return [_number(item) for item in value]
    return float(value) if value in ("inf", "-inf", "nan") else value


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        value = {k: v for k, v in value.items() if k != "name" and v is not False and v != ""}
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 100 else text[:97] + "..."
