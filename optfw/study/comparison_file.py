"""A comparison of drivers, from one TOML file."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field

from optfw.drivers.registry import as_driver
from optfw.errors import InputError, located
from optfw.evaluation.problem import Problem
from optfw.study.python_file import names_python_file
from optfw.study.schema import StudyKeys
from optfw.study.study import load_study, study_from
from optfw.study.toml_file import Section, read_toml, relative_to, validated


class _DriverKeys(Section):
    driver: str
    options: dict[str, Any] = Field(default_factory=dict)
    label: str | None = None


class _ComparisonKeys(Section):
    problems: list[str] | None = None
    drivers: list[Any] | None = None
    runs: list[str] | None = None
    # Counts are checked by `compare`, which also takes 1e4 for a whole number.
    budget: int | float | None = None
    seeds: int | list[int] | None = None
    workers: int | None = None
    same_model: bool | None = None
    reference: dict[str, str] | None = None


def is_comparison_file(path: str | os.PathLike[str]) -> bool:
    """Whether a TOML file states a comparison and not a study."""
    keys = {key.strip().lower() for key in read_toml(path)}
    return bool(keys & (_ComparisonKeys.model_fields.keys() - StudyKeys.model_fields.keys()))


def load_comparison(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of `compare` that a file states. Its paths are relative to it."""
    file = Path(path).expanduser()
    folder, content = file.absolute().parent, read_toml(file)
    with located(file):
        keys = validated(_ComparisonKeys, content)
        arguments = keys.model_dump(
            include={"budget", "seeds", "workers", "same_model"}, exclude_none=True
        )
        if (keys.runs is None) == (keys.problems is None):
            raise InputError("give either `problems` to run or stored `runs`")
        if keys.runs is not None:
            if keys.drivers is not None:
                raise InputError("stored `runs` have their drivers already")
            arguments["problems"] = [relative_to(folder, run) for run in keys.runs]
        else:
            arguments["problems"] = open_problems(keys.problems or [], folder)
        if keys.drivers is not None:
            with located("drivers"):
                arguments["drivers"] = _drivers(keys.drivers)
        if keys.reference is not None:
            arguments["reference"] = {k: relative_to(folder, v) for k, v in keys.reference.items()}
    return arguments


def open_problems(targets: list[str], folder: Path) -> dict[str, Problem]:
    """Problems by label, from names, `file.py:name` and study files, which go by their own name."""
    problems = {}
    for target in targets:
        if target.lower().endswith(".toml"):
            study = load_study(relative_to(folder, target))
            label, problem = study.name, study.problem
        else:
            problem = study_from(StudyKeys(problem=target), folder, target).problem
            label = problem.name if names_python_file(target) else target
        if label in problems:
            raise InputError(f"problem {label!r} is listed twice")
        problems[label] = problem
    return problems


def _drivers(entries: list[Any]) -> dict[str, Any]:
    drivers = {}
    for entry in entries:
        keys = validated(_DriverKeys, {"driver": entry} if isinstance(entry, str) else entry)
        options = ", ".join(f"{name}={value}" for name, value in keys.options.items())
        label = keys.label or keys.driver + (f"({options})" if options else "")
        if label in drivers:
            raise InputError(f"{label!r} is listed twice")
        drivers[label] = as_driver(keys.driver, **keys.options)
    return drivers
