"""What a study starts from: a problem, a function, a table, a program, a workbook, formulas."""

import inspect
from pathlib import Path
from typing import Any

from optfw.errors import InputError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.problem.declaration import arguments_of
from optfw.problem.designs import FILE_SUFFIX
from optfw.problem.units import conversion_notes
from optfw.registry.problems import get_problem, instantiate
from optfw.study.changes import apply_study, cautions, formulas, read_parameters
from optfw.study.python_file import load_object, names_python_file, running
from optfw.study.schema import ModelKeys, StudyKeys
from optfw.study.toml_file import relative_to
from optfw.study.variables import read_variable

OPENMDAO = "openmdao:"


def build_problem(keys: StudyKeys, folder: Path, name: str) -> Problem:
    """The study's problem. Paths are relative to `folder`; `name` is for a new problem."""
    with conversion_notes() as taken_as:
        problem = _build(keys, folder, name)
    return problem.replace(notes=[*problem.notes, *taken_as]) if taken_as else problem


def _build(keys: StudyKeys, folder: Path, name: str) -> Problem:
    keys.parameters = {
        key: str(relative_to(folder, value)) if _is_file(key, value) else value
        for key, value in keys.parameters.items()
    }
    if keys.problem is not None and keys.model is not None:
        raise InputError("give either `problem` or [model], not both")
    if keys.problem is not None:
        return Problem(**apply_study(keys, arguments_of(_existing(keys, keys.problem, folder))))
    if keys.model is None:
        return Problem(**apply_study(keys, {"name": name}))
    sources = keys.model.model_dump(include=set(ModelKeys.model_fields), exclude_none=True)
    if len(sources) != 1:
        with located("model"):
            check_known("key", [] if sources else _options(keys.model), ModelKeys.model_fields)
        raise InputError("[model] needs exactly one of function, table, command and workbook")
    if keys.model.table is not None:
        tables = [keys.model.table] if isinstance(keys.model.table, str) else keys.model.table
        paths = [relative_to(folder, table) for table in tables]
        return _from_table(keys, paths, _options(keys.model), name)
    with located("model"):
        model = _model(keys.model, folder) | _gradient(keys.model, folder)
    return Problem(**apply_study(keys, {"name": name, **model}))


def _is_file(key: str, value: Any) -> bool:
    return key.endswith(FILE_SUFFIX) and isinstance(value, str) and value != ""


def _existing(keys: StudyKeys, reference: str, folder: Path) -> Problem:
    """A registered problem or one from a Python file, with the study's values of its parameters."""
    if reference.lower().startswith(OPENMDAO):
        from optfw.evaluation.openmdao_problem import from_openmdao

        file = reference[len(OPENMDAO) :]
        build = load_object(file, folder, "build")
        with running(file):
            return from_openmdao(build, name=Path(file.partition(".py")[0]).name)
    in_file = names_python_file(reference)
    source = load_object(reference, folder, "problem") if in_file else None

    def make(values: dict[str, Any]) -> Problem:
        if not in_file:
            return get_problem(reference, **values)
        with running(reference):
            return instantiate(source, reference, values)

    problem = make({})
    changed = {key: value for key, value in keys.parameters.items() if key in problem.parameters}
    return make(changed) if changed else problem


def _gradient(keys: ModelKeys, folder: Path) -> dict[str, Any]:
    reference = _options(keys).get("gradient")
    if reference is None:
        return {}
    if not isinstance(reference, str):
        raise InputError('gradient names a function, such as "model.py:gradient"')
    return {"gradient": load_object(reference, folder, "gradient")}


def _model(keys: ModelKeys, folder: Path) -> dict[str, Any]:
    options = {key: value for key, value in _options(keys).items() if key != "gradient"}
    if keys.function is not None:
        check_known("key", options, ["vectorized", "gradient", "retries"])
        return {"model": load_object(keys.function, folder, "model"), **options}
    if keys.workbook is not None:
        from optfw.models.workbook import Workbook

        check_known("key", options, ["inputs", "read"])
        inputs, read = options.get("inputs", {}), options.get("read", {})
        return {"model": Workbook(relative_to(folder, keys.workbook), inputs=inputs, read=read)}
    from optfw.models.external import Command

    check_known("key", options, set(inspect.signature(Command).parameters) - {"folder"})
    return {"model": Command(keys.command or [], folder=folder, **options)}


def _from_table(keys: StudyKeys, paths: list[Path], options: dict[str, Any], name: str) -> Problem:
    from optfw.experiments.table_problem import table_problem

    variables = []
    for key, entry in keys.variables.items():
        with located(f"variables.{key}"):
            variables.append(read_variable(key, entry, None, keys.units.get(key, "")))
    parameters, units = read_parameters(keys.parameters, keys.units)
    given: dict[str, Any] = {
        "name": name,
        "minimize": keys.minimize or (),
        "maximize": keys.maximize or (),
        "constraints": {k: text for k, text in keys.constraints.items() if isinstance(text, str)},
        "outputs": formulas(keys),
        "parameters": parameters,
        "variables": variables,
        "units": keys.units | units,
        "notes": cautions(keys, {}, units),
    }
    with located("model"):
        check_known(
            "key", options, inspect.signature(table_problem).parameters.keys() - given.keys()
        )
    problem = table_problem(paths, **given, **options)
    rest: dict[str, Any] = {"variables": {}, "parameters": {}, "units": {}}
    rest |= {"minimize": None, "maximize": None}  # `targets` has added to them
    return Problem(**apply_study(keys.model_copy(update=rest), arguments_of(problem)))


def _options(keys: ModelKeys) -> dict[str, Any]:
    return dict(keys.model_extra or {})
