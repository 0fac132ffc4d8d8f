"""What a run is asked to do, checked before anything is evaluated, and its record."""

import platform
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from optfw._version import __version__
from optfw.drivers.contract import Driver
from optfw.drivers.grid import Grid
from optfw.drivers.registry import as_driver, describe_driver
from optfw.errors import InputError, check_count, located
from optfw.evaluation.problem import Problem
from optfw.models.fingerprint import digest
from optfw.problem.designs import frame_columns
from optfw.problem.space import encode_values
from optfw.registry.problems import as_problem
from optfw.run.limits import check_size
from optfw.run.stopping.rules import StopRules
from optfw.storage.description import describe, differences, fingerprint, identity
from optfw.storage.design_index import design_keys
from optfw.storage.migration import FORMAT_VERSION
from optfw.storage.model_check import ModelCheck
from optfw.storage.refusals import Conflict, StoredRunError
from optfw.storage.reuse.argument import Given, Reuse, check_reuse, hint_at_reuse, reuse_argument
from optfw.storage.reuse.provenance import Provenance, reused_count
from optfw.storage.reuse.taking import refuse_new_sources
from optfw.storage.rows import Tally
from optfw.storage.same_model import LEFT_ALONE, check_flag, model_changes, with_model_of

_LIBRARIES = ("numpy", "scipy", "pandas", "pymoo", "optuna", "moocore")


@dataclass(frozen=True)
class Settings:
    """A search's settings.

    Attributes:
        budget: model calls; None for a whole grid.
        initial: encoded designs to evaluate first.
        parallel: what the driver is told can be evaluated at once.
        inherited: how many stored evaluations the driver learns, rather than replays.
        same_model: the user's word that stored results hold, so that the model is not tested.
        model_check: a check that was made already, for several runs at once.
        reuse: the sources of evaluations that the user named.
        provenance: the rows that were taken from those, once they have been.
        asynchronous: a free worker gets a new design at once.
        stop: the rules that may end the run before its budget is spent.
    """

    problem: Problem
    driver: Driver
    budget: int | None
    budget_given: bool
    seed: int
    batch_size: int | None
    initial: np.ndarray
    parallel: int = 1
    inherited: int = 0
    same_model: bool = False
    model_check: ModelCheck | None = None
    reuse: tuple[Given, ...] = ()
    provenance: Provenance | None = None
    asynchronous: bool = False
    stop: StopRules = field(default_factory=StopRules)

    @property
    def designs(self) -> float:
        """The reused designs and the budget, of which a robust design takes several calls."""
        reused = self.provenance.inside if self.provenance else 0
        calls = self.problem.compiled.calls_per_design
        return np.inf if self.budget is None else reused + self.budget // calls

    @property
    def keep(self) -> str:
        """Which rows are stored."""
        return self.driver.keep if isinstance(self.driver, Grid) else "all"

    @property
    def designs_a_job(self) -> int:
        """How many designs a free worker gets in an asynchronous run."""
        return (self.problem.vectorized and self.batch_size) or 1

    def check_out_of_order(self, purpose: str) -> None:
        """Refuse a search that cannot hand out designs while others are pending."""
        if not self.driver.out_of_order:
            raise InputError(
                f"driver {self.driver.name or type(self.driver).__name__} needs all the results of "
                f"a batch before it proposes more, so it does not suit {purpose}. These drivers "
                "take results out of order: auto, surrogate, evolve, bayesian, sobol, grid"
            )
        self.check_keeps_all(purpose)

    def check_keeps_all(self, purpose: str) -> None:
        """Refuse a grid that drops rows, as it can resume only from results in their order."""
        if self.keep != "all":
            raise InputError(
                f'a grid with keep = "{self.keep}" counts its designs in their order, so it does '
                f'not suit {purpose}; use keep = "all"'
            )

    def record(self, description: dict[str, Any] | None = None) -> dict[str, Any]:
        """The contents of `run.json` before the first evaluation."""
        description = description or describe(self.problem)
        return {
            "format_version": FORMAT_VERSION,
            "state": "running",
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "driver": describe_driver(self.driver),
            "budget": self.budget,
            "seed": self.seed,
            "batch_size": self.batch_size,
            "parallel": self.parallel,
            "initial": _digest(self.initial),
            "inherited": self.inherited,
            "reused": None,
            "counts": {**asdict(Tally()), "front": 0, "model_calls_per_design": 1},
            "sifted": asdict(Tally()),
            "seconds": {"driver": 0.0, "model": 0.0},
            "notes": [],
            "versions": versions(),
            "fingerprint": fingerprint(description),
            "problem": description,
        }

    def continuing(
        self, stored: dict[str, Any], record: dict[str, Any], folder: Path
    ) -> "Settings":
        """These settings as the continuation of a stored run, or an error that says why not."""
        old, new = stored["problem"], record["problem"]
        before, now = (
            _search_settings({**stored, "problem": with_model_of(old, new)}),
            _search_settings(record),
        )
        if before["driver"] != now["driver"]:
            now["driver option"] = before["driver option"]  # another driver has other options
        changes = differences(before, now)
        if not changes and stored["initial"] != record["initial"]:
            changes = ["the initial designs (by default the baselines) changed"]
        edits = [] if self.same_model else model_changes(old, new, self.problem)
        if changes or edits:
            listed = "; ".join([*changes, *edits])
            reason = f"{folder} holds a different run: {listed}. {LEFT_ALONE}"
            back = None if edits else _way_back(before, now)
            reuse = () if edits else reuse_argument(folder, self.reuse, stored)
            raise StoredRunError(Conflict(reason, not changes, back, reuse=reuse), folder)
        refuse_new_sources(self.problem, self.reuse, stored, folder)
        budget = self.budget if self.budget_given or self.budget is None else stored["budget"]
        least = stored["budget"]
        if least is None:
            least = stored["counts"]["evaluations"] - reused_count(stored)
        elif stored.get("stopped_by") and not stored.get("asynchronous"):  # the rest is unspent
            spent = stored["counts"]["evaluations"] - reused_count(stored)
            least = spent * self.problem.compiled.calls_per_design
        if budget is not None and budget < least:
            reason = (
                f"{folder} holds a run with a larger budget ({stored['budget'] or 'a whole grid'}) "
                f"than {budget}. {LEFT_ALONE}"
            )
            back = {"budget": least} if stored["budget"] else None
            raise StoredRunError(Conflict(reason, stored_settings=back), folder)
        if budget != stored["budget"] and self.keep != "all":
            reason = (
                f'{folder} holds a grid with keep = "{self.keep}", which cannot be extended '
                f"without evaluating designs twice. {LEFT_ALONE}"
            )
            raise StoredRunError(Conflict(reason), folder)
        replayed = not (self.asynchronous or stored.get("asynchronous"))
        parallel = stored["parallel"] if replayed else self.parallel
        return replace(self, budget=budget, parallel=parallel, inherited=stored["inherited"])


def make_settings(
    problem: Problem | str,
    driver: Any,
    budget: Any,
    seed: Any,
    batch_size: Any,
    initial: Any,
    same_model: bool = False,
    asynchronous: bool = False,
    reuse: Reuse = None,
) -> Settings:
    """Check and complete the arguments of `optimize`."""
    problem, driver = as_problem(problem), as_driver(driver)
    check_size(problem)
    calls = problem.compiled.calls_per_design
    sources = check_reuse(reuse)
    if budget is not None:
        allowed: int | None = check_count("budget", budget, 0 if sources and budget == 0 else calls)
    else:
        default = driver.default_budget(problem)
        allowed = default and default * calls
    settings = Settings(
        problem,
        driver,
        allowed,
        budget is not None,
        check_count("seed", seed, least=0),
        None if batch_size is None else check_count("batch_size", batch_size),
        _initial_designs(problem, driver, initial),
        same_model=check_flag(same_model),
        reuse=sources,
        asynchronous=bool(asynchronous),
    )
    if asynchronous not in (True, False):
        raise InputError(f"asynchronous must be True or False, not {asynchronous!r}")
    if asynchronous:
        settings.check_out_of_order("an asynchronous run")
    if settings.keep != "all" and len(settings.initial):
        raise InputError(f'a grid with keep = "{settings.keep}" takes no initial designs')
    if settings.keep != "all" and problem.noisy:
        raise InputError(
            f'a grid with keep = "{settings.keep}" would drop designs by one noisy result each; '
            'use keep = "all"'
        )
    if settings.keep != "all" and sources:
        raise InputError(f'a grid with keep = "{settings.keep}" reuses nothing; use keep = "all"')
    hint = "" if sources else hint_at_reuse(problem, getattr(initial, "columns", ()))
    if initial is not None and not sources and len(settings.initial) > settings.designs:
        count = len(settings.initial)
        raise InputError(
            f"{count} initial designs do not fit a budget of {budget}. {hint}".strip(". ")
        )
    if hint:
        warnings.warn(hint, stacklevel=3)
    return settings


def initial_digest(problem: Problem, driver: Driver) -> str:
    """What a record holds under `initial` if the user names no initial designs."""
    return _digest(_initial_designs(problem, driver, None))


def _digest(x: np.ndarray) -> str:
    return digest(np.ascontiguousarray(x).tobytes())


def _initial_designs(problem: Problem, driver: Driver, initial: Any) -> np.ndarray:
    space, names = problem.space, [variable.name for variable in problem.variables]
    if hasattr(initial, "provenance"):
        raise InputError("initial takes designs, not a Result; to keep its evaluations, give reuse")
    if hasattr(initial, "columns"):
        with located("initial designs"):
            columns: Mapping[str, Any] = frame_columns(
                problem.variables, initial, problem.conditions
            )
    else:
        given = initial
        if initial is None:
            given = [] if isinstance(driver, Grid) else list(problem.baselines)
        elif not isinstance(initial, list | tuple):
            given = [initial]
        with located("initial designs"):
            designs = [problem.flat_design(design) for design in given]
        columns = {name: [design[name] for design in designs] for name in names}
    for variable in problem.variables if initial is not None else ():
        outside = np.isnan(encode_values(variable, columns[variable.name]))
        if outside.any():
            row = int(outside.argmax())
            raise InputError(
                f"initial design {row + 1}: {variable.name} = {columns[variable.name][row]} "
                "is not among the values that the search allows"
            )
    x = space.encode(columns)[space.contains(columns)]
    return x[np.sort(np.unique(design_keys(x), return_index=True)[1])]


def _search_settings(record: dict[str, Any]) -> dict[str, Any]:
    """What must be the same for a run to continue."""
    problem = record["problem"]
    return {
        **identity(problem),
        "noisy": problem.get("noisy", False),
        "order of constraints": list(problem["constraints"]),
        "driver": record["driver"]["name"],
        "driver option": record["driver"]["options"],
        "seed": record["seed"],
        "batch size": record["batch_size"],
        "set of levels": problem["levels"] if record["driver"]["name"] == "grid" else {},
    }


def _way_back(before: dict[str, Any], now: dict[str, Any]) -> dict[str, int] | None:
    """The arguments that would make a call the stored one, if only such arguments differ."""
    differing = {key: value for key, value in before.items() if value != now[key]}
    if differing.keys() <= {"seed", "batch size"} and None not in differing.values():
        return {key.replace(" ", "_"): value for key, value in differing.items()}
    return None


@cache
def versions() -> dict[str, str]:
    """Those of optfw, Python and the libraries that shape a run."""
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"optfw": __version__, "python": platform.python_version(), **libraries}
