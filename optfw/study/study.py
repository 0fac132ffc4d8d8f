"""A study: a problem and how to search it, from one TOML file."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from optfw.drivers.registry import DEFAULT_DRIVER, as_driver
from optfw.errors import InputError, check_count, check_keywords, check_known, located
from optfw.evaluation.backends.slurm import Slurm
from optfw.evaluation.problem import Problem
from optfw.problem.units import to_unit
from optfw.problem.variables import Choice
from optfw.run.arguments import SearchArguments
from optfw.run.stopping.rules import check_rules
from optfw.storage.reuse.argument import hint_at_reuse
from optfw.study.schema import ModelKeys, SearchKeys, StudyKeys
from optfw.study.sources import build_problem
from optfw.study.toml_file import read_toml, relative_to, validated

if TYPE_CHECKING:
    from optfw.run.result import Result

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".ods")


@dataclass(frozen=True)
class Study:
    """What a study file states. It comes from `load_study`.

    Attributes:
        name: the file's name without its ending.
        problem: the Problem, with the study's changes.
        search: its `[search]` table, as arguments of `optimize`.
        plan: its `[plan]` table, as arguments of `suggest`.

    >>> import optfw as of
    >>> from pathlib import Path
    >>> _ = Path("coil.toml").write_text('problem = "spring"')
    >>> study = of.load_study("coil.toml")
    >>> study.name, dict(study.search)
    ('coil', {})
    """

    name: str
    problem: Problem
    search: Mapping[str, Any]
    plan: Mapping[str, Any] = field(default_factory=dict)

    def run(self, **arguments: Unpack[SearchArguments]) -> "Result":
        """Run the search. The `arguments` are those of `optimize`, and override the study's.

        >>> import optfw as of
        >>> from pathlib import Path
        >>> _ = Path("coil.toml").write_text('problem = "spring"')
        >>> len(of.load_study("coil.toml").run(driver="sobol", budget=20).evaluations)
        20
        """
        from optfw.run.optimize import optimize

        check_keywords("argument of run", arguments, optimize)
        return optimize(self.problem, **{**self.search, **arguments})


def load_study(path: str | os.PathLike[str], /, **parameters: Any) -> Study:
    """Read the study file at `path`. Keywords override its `[parameters]`.

    >>> import optfw as of
    >>> from pathlib import Path
    >>> _ = Path("coil.toml").write_text('problem = "spring"')
    >>> of.load_study("coil.toml").problem.name
    'spring'
    """
    return read_study(path, parameters, {})


def read_study(
    path: str | os.PathLike[str], parameters: Mapping[str, Any], model: Mapping[str, Any]
) -> Study:
    """A study file, with other values for some of its `[parameters]` and keys of its `[model]`."""
    file = Path(path).expanduser()
    content = read_toml(file)
    with located(file):
        _check_placement(content)
        keys = validated(StudyKeys, content)
        if model:
            if keys.model is None:
                raise InputError("--model changes keys of [model], which this study does not have")
            keys.model = validated(ModelKeys, keys.model.model_dump(exclude_none=True) | {**model})
        study = study_from(keys, file.absolute().parent, file.stem)
        if not parameters:
            return study
        # Check them against the whole problem first: it may have some that the file leaves out.
        checked = study.problem.with_parameters(**parameters).parameters
        keys.parameters |= {name: checked[name] for name in parameters}
        keys.units = {k: v for k, v in study.problem.units.items() if k in parameters} | keys.units
        return study_from(keys, file.absolute().parent, file.stem)


def study_from(keys: StudyKeys, folder: Path, name: str) -> Study:
    """The study that checked keys describe."""
    problem = build_problem(keys, folder, name)
    with located("search"):
        search = _search(keys.search, problem, folder)
    return Study(name, problem, search, keys.plan.model_dump(exclude_none=True))


def _check_placement(table: dict[str, Any], path: tuple[str, ...] = ()) -> None:
    """In TOML, a line that is added at the end of a file falls into the last table."""
    for key, value in table.items():
        if path and key.lower() in ("minimize", "maximize"):
            raise InputError(
                f"{key} is written under [{'.'.join(path)}]; move it above the first [table]"
            )
        if isinstance(value, dict) and (not path or path == ("baselines",)):
            _check_placement(value, (*path, key))


def _search(keys: SearchKeys, problem: Problem, folder: Path) -> dict[str, Any]:
    search = keys.model_dump(exclude={"options", "slurm"}, exclude_none=True)
    if keys.driver or keys.options:
        search["driver"] = as_driver(keys.driver or DEFAULT_DRIVER, **keys.options)
    for key, least in (("budget", 0), ("seed", 0), ("batch_size", 1), ("workers", 1)):
        if key in search:
            search[key] = check_count(key, search[key], least)
    if keys.slurm is not None:
        if keys.scheduler is not None:
            raise InputError("give either `scheduler` or [search.slurm], not both")
        with located("slurm"):
            settings = {key.lower(): value for key, value in keys.slurm.items()}
            check_known("key", settings, [key.name for key in fields(Slurm)])
            search["scheduler"] = Slurm(**settings)
    if keys.timeout is not None:
        with located("timeout"):
            search["timeout"] = to_unit(keys.timeout, "s")
    check_rules(problem, keys.max_time, keys.stop_when, keys.patience)
    if keys.reuse is not None:
        sources = [keys.reuse] if isinstance(keys.reuse, str) else keys.reuse
        search["reuse"] = [relative_to(folder, source) for source in sources]
    if isinstance(keys.initial, str) and keys.initial.lower().endswith(_TABLE_SUFFIXES):
        search["initial"] = _read_designs(relative_to(folder, keys.initial), problem)
    elif keys.initial is not None:
        listed = [keys.initial] if isinstance(keys.initial, str) else keys.initial
        with located("initial"):
            search["initial"] = [problem.design(design) for design in listed]
    return search


def _read_designs(path: Path, problem: Problem) -> Any:
    from optfw.tables.read import read_table

    variables = problem.space.variables
    if not variables:
        raise InputError("initial: every variable is held fixed")
    numbers = [v.name for v in variables if not isinstance(v, Choice)]
    table = read_table(path, columns={v.name: v.unit for v in variables}, numbers=numbers)
    if hint := hint_at_reuse(problem, table.attrs["headers"].values()):
        warnings.warn(f"{path}: {hint}", stacklevel=2)
    return table
