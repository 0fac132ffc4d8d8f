"""The contract test that every driver passes. A driver's own package can run it too:

import pytest
from optfw.testing import DRIVER_CHECKS

@pytest.mark.parametrize("check", DRIVER_CHECKS)
def test_contract(check):
    check(MyDriver())
"""

import pickle
import random
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

from optfw.drivers.registry import as_driver
from optfw.errors import InputError, Interrupted
from optfw.evaluation.problem import Problem
from optfw.problem.variables import Choice, Discrete, Integer, Permutation, Real, Variable
from optfw.run.ask_tell import AskTell
from optfw.run.optimize import optimize
from optfw.run.result import Result

__all__ = ["DRIVER_CHECKS", "check_driver"]

_BUDGET, _KINDS_BUDGET = 60, 30


def __dir__() -> list[str]:
    return __all__


def check_driver(driver: Any) -> None:
    """Run every check on a driver, or on its name. A broken rule raises AssertionError.

    Args:
        driver: a Driver, or anything else that `optimize` takes as one.

    >>> check_driver("sobol")
    """
    for check in DRIVER_CHECKS:
        check(driver)


class _Beam:
    """Mixed variables, a constraint, a region that raises and one that gives NaN."""

    def __init__(self, interrupt_after: int | None = None) -> None:
        self.calls: list[tuple[Any, ...]] = []
        self._interrupt_after = interrupt_after

    def fingerprint(self) -> dict[str, str]:
        return {"beam": "1"}

    def __call__(self, height: float, span: float, ribs: int, width: float, metal: str) -> Any:
        if len(self.calls) == self._interrupt_after:
            raise KeyboardInterrupt
        self.calls.append((height, span, ribs, width, metal))
        if height > 90 and ribs > 2:
            raise RuntimeError("the mesh did not converge")
        stiffness = {"steel": 3.0, "aluminium": 1.0}[metal] * width * height**3 * (1 + ribs / 10)
        return {
            "mass": {"steel": 7.8, "aluminium": 2.7}[metal] * width * height * (1 + ribs / 20),
            "stiffness": np.nan if width == 25 and height < 30 else stiffness / span,
            "stress": 1e6 * span**0.2 / (width * height**2),
        }

    def problem(self) -> Problem:
        variables: list[Variable] = [
            Real("height", 20, 100),
            Real("span", 0.1, 10, log=True),
            Integer("ribs", 0, 4),
            Discrete("width", [10, 16, 25]),
            Choice("metal", ["steel", "aluminium"]),
        ]
        return Problem(
            "beam",
            self,
            variables=variables,
            minimize="mass",
            maximize="stiffness",
            constraints={"strength": "stress <= 60"},
        )


def _require(condition: Any, rule: str) -> None:
    if not condition:
        raise AssertionError(f"the driver breaks a rule: {rule}")


def _global_random_state() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def _same(first: Result, second: Result) -> bool:
    return first.evaluations.equals(second.evaluations)


def spends_the_budget_on_distinct_designs(driver: Any) -> None:
    """The budget is exact, and the search finds feasible designs in a mixed space with failures."""
    beam = _Beam()
    result = optimize(beam.problem(), driver, budget=_BUDGET)
    _require(len(set(beam.calls)) == len(beam.calls) == len(result.evaluations), "no repeats")
    _require(len(beam.calls) <= _BUDGET, "it stays within the budget")
    _require(len(beam.calls) == _BUDGET or as_driver(driver).ends_by_itself, "it spends the budget")
    _require(len(result.front), "it finds a feasible design")


def repeats_with_the_same_seed(driver: Any) -> None:
    """The result depends on the seed alone, and global random state is neither used nor changed."""
    before = _global_random_state()
    first, second = (optimize(_Beam().problem(), driver, budget=_BUDGET, seed=3) for _ in range(2))
    after = _global_random_state()
    _require(_same(first, second), "the same seed gives the same result")
    _require(before == after, "it takes its randomness from task.rng only")


def resumes_exactly(driver: Any) -> None:
    """An interrupted run, resumed, equals an unbroken one and evaluates nothing again."""
    unbroken = optimize(_Beam().problem(), driver, budget=_BUDGET)
    half = len(unbroken.evaluations) // 2
    with tempfile.TemporaryDirectory() as out:
        try:
            optimize(_Beam(interrupt_after=half).problem(), driver, budget=_BUDGET, out=out)
        except Interrupted as interruption:
            _require(len(interruption.result.evaluations) == half, "it repeats itself")
        beam = _Beam()
        resumed = optimize(beam.problem(), driver, budget=_BUDGET, out=out, same_model=True)
    _require(_same(resumed, unbroken), "a resumed run equals an unbroken one")
    _require(len(beam.calls) == len(unbroken.evaluations) - half, "nothing is evaluated again")


def extends_a_run(driver: Any) -> None:
    """A larger budget keeps the stored evaluations and adds to them."""
    with tempfile.TemporaryDirectory() as out:
        short = optimize(_Beam().problem(), driver, budget=20, out=out).evaluations
        longer = optimize(_Beam().problem(), driver, budget=_BUDGET, out=out).evaluations
    names = ["height", "span", "ribs", "width", "metal"]
    _require(longer[names].head(len(short)).equals(short[names]), "stored evaluations stay")
    _require(len(short) < len(longer) <= _BUDGET, "a larger budget adds evaluations")


def takes_seeds_and_any_batch_size(driver: Any) -> None:
    """Initial designs come first, and a batch size of the user's works."""
    design = {"height": 61.5, "span": 1.0, "ribs": 1, "width": 16, "metal": "steel"}
    result = optimize(_Beam().problem(), driver, budget=40, initial=[design], batch_size=7)
    _require(result.evaluations.iloc[0][list(design)].to_dict() == design, "seeds come first")
    _require(1 < len(result.evaluations) <= 40, "it goes on from the seeds")


def handles_one_and_six_objectives(driver: Any) -> None:
    """Any number of objectives works."""
    for count in (1, 6):
        formulas = {f"f{k}": f"(x - {k / 6})^2 + (y - {(k * k) % 5 / 5})^2" for k in range(count)}
        variables = [Real("x", 0, 1), Real("y", 0, 1)]
        problem = Problem("wells", variables=variables, outputs=formulas, minimize=list(formulas))
        _require(len(optimize(problem, driver, budget=30).front), f"{count} objective(s) work")


def ends_when_the_space_is_used_up(driver: Any) -> None:
    """A space smaller than the budget ends the run."""
    problem = Problem(
        "small",
        variables=[Integer("n", 1, 4), Choice("kind", ["a", "b", "c"])],
        outputs={"cost": "n + {'a': 0, 'b': 0.3, 'c': 0.6}[kind]", "loss": "1 / n"},
        minimize=["cost", "loss"],
    )
    count = len(optimize(problem, driver, budget=500).evaluations)
    _require(count == 12 or (as_driver(driver).ends_by_itself and count), "it uses up the space")


def survives_without_a_feasible_design(driver: Any) -> None:
    """An impossible constraint gives an empty front, not an error."""
    problem = _Beam().problem().replace(constraints={"impossible": "stress <= -1"})
    result = optimize(problem, driver, budget=30)
    _require(result.front.empty and len(result.least_violating), "it keeps the near misses")


def _members(area: np.ndarray, ribs: np.ndarray, width: np.ndarray, metal: np.ndarray) -> Any:
    if area[0] > 4.5:
        raise RuntimeError("the mesh did not converge")
    stress = np.array([1.0, -2.0, 3.0]) / (area * (1 + ribs.sum() / 10))
    mass = area.sum() + ribs.sum() + (width * np.where(metal == "steel", 0.3, 0.1)).sum()
    return {"mass": mass, "stress": stress, "history": np.ones(2 + ribs[0])}


def takes_array_variables_and_constraints(driver: Any) -> None:
    """Arrays of each kind of variable work, with a constraint on each element of an output."""
    variables: list[Variable] = [
        Real("area", [0.5, 0.5, 1], 5, size=3),
        Integer("ribs", 0, 2, size=2),
        Discrete("width", [10, 16], size=1),
        Choice("metal", ["steel", "aluminium"], size=2),
    ]
    rules = {"strength": "abs(stress) <= 2", "length": "history <= 1"}
    problem = Problem("members", _members, variables=variables, minimize="mass", constraints=rules)
    # The first design fails, so the driver starts without knowing how long the arrays are.
    result = optimize(problem, driver, budget=_BUDGET, initial={"area": 5})
    table = result.evaluations
    _require(not table[list(problem.space.names)].duplicated().any(), "no repeats among arrays")
    _require(len(result.front), "it finds a feasible design with arrays")
    _require(max(abs(result.array("stress", result.front.index[0]))) <= 2 + 1e-8, "elements hold")


def takes_results_out_of_order_if_it_says_so(driver: Any) -> None:
    """With `out_of_order`, it proposes while designs are pending, also after it is resumed."""
    if not as_driver(driver).out_of_order:
        return
    beam, rng = _Beam().problem(), np.random.default_rng(0)
    most_pending = 0
    with tempfile.TemporaryDirectory() as out:
        for results in (_BUDGET // 3, _BUDGET):
            with AskTell(beam, driver, budget=_BUDGET, out=out, same_model=True) as search:
                for _ in range(results):
                    search.ask(1 if most_pending else 4)
                    if (pending := search.ask()).empty:
                        break
                    most_pending = max(most_pending, len(pending))
                    search.tell(beam.evaluate(pending.iloc[rng.integers(len(pending), size=1)]))
    result = search.result()
    designs = result.evaluations[[variable.name for variable in beam.variables]]
    _require(most_pending > 1, "it proposes while other designs are pending")
    _require("kept repeating" not in result.summary(), "it does not propose pending designs")
    _require(not designs.duplicated().any() and search.done, "it ends without a repeat")
    _require(len(designs) == _BUDGET or as_driver(driver).ends_by_itself, "it spends the budget")
    _require(len(result.front), "it finds a feasible design out of order")


def _searched(driver: Any, variables: list[Variable], model: Callable[..., Any]) -> list[Any]:
    """The designs of a search, as the model got them."""
    calls: list[dict[str, Any]] = []

    def recording(**design: Any) -> dict[str, float]:
        calls.append(design)
        return dict(zip(("mass", "sag"), model(**design), strict=True))

    problem = Problem("kinds", recording, variables=variables, minimize=["mass", "sag"])
    first = optimize(problem, driver, budget=_KINDS_BUDGET)
    _require(len({repr(design) for design in calls}) == len(calls), "no repeats")
    spent = len(first.evaluations) == len(calls) == _KINDS_BUDGET
    _require(spent or (as_driver(driver).ends_by_itself and calls), "it spends the budget")
    _require((first.evaluations["status"] == "ok").all(), "its designs are valid")
    return calls


def evaluates_a_conditional_design_once(driver: Any) -> None:
    """Designs that differ only in inactive variables are one design."""
    variables: list[Variable] = [
        Choice("kind", ["bar", "tube"]),
        Integer("height", 1, 3),
        Real("wall", 0.1, 0.9, when="kind == 'tube'"),
        Integer("ribs", 1, 2, when="wall < 0.5"),
    ]

    def section(kind: str, height: int, wall: float, ribs: int) -> tuple[float, float]:
        share = 1.0 if kind == "bar" else wall + (wall < 0.5) * ribs / 20
        return height * share, 1 / (height**3 * share**0.5)

    for design in _searched(driver, variables, section):
        tube, thin = design["kind"] == "tube", design["wall"] < 0.5
        lowest = (tube or design["wall"] == 0.1) and ((tube and thin) or design["ribs"] == 1)
        _require(lowest, "an inactive variable has its lowest value")


def searches_a_permutation_or_says_that_it_cannot(driver: Any) -> None:
    """Each design holds every item once, beside other variables. A refusal is an InputError."""

    def stack(order: list[int], gap: float) -> tuple[float, float]:
        return float(np.cumsum(order).sum()) * gap, order[0] + 1 / gap

    try:
        calls = _searched(driver, [Permutation("order", [1, 2, 3]), Real("gap", 1, 2)], stack)
    except InputError as error:
        _require("permutation" in str(error).lower(), "its refusal names the permutation")
        return
    _require(all(sorted(call["order"]) == [1, 2, 3] for call in calls), "each item is used once")
    _require(len({tuple(call["order"]) for call in calls}) > 1, "it tries several orders")


def spends_the_budget_within_the_constraints_on_inputs(driver: Any) -> None:
    """Designs are repaired, so the driver must take results of other designs than it asked for."""
    calls = []

    def blend(share: np.ndarray, stage: np.ndarray) -> dict[str, float]:
        calls.append(abs(share.sum() - 1) <= 1e-4 and (np.diff(stage) > 0).all())
        return {"cost": share @ [1, 2, 3] + ((stage - [2, 5, 9]) ** 2).sum()}

    problem = Problem(
        "blend",
        blend,
        variables=[Real("share", 0, 1, size=3), Integer("stage", 1, 12, size=3)],
        minimize="cost",
        constraints={"whole": "sum(share) == 1", "order": "diff(stage) > 0"},
    )
    count = len(optimize(problem, driver, budget=24).evaluations)
    _require(all(calls), "the model gets admissible designs only")
    _require(
        len(calls) >= 0.75 * count or as_driver(driver).ends_by_itself,
        "its designs meet the constraints on inputs; set `exact` for difference steps only",
    )


DRIVER_CHECKS: tuple[Callable[[Any], None], ...] = (
    spends_the_budget_on_distinct_designs,
    repeats_with_the_same_seed,
    resumes_exactly,
    extends_a_run,
    takes_seeds_and_any_batch_size,
    handles_one_and_six_objectives,
    ends_when_the_space_is_used_up,
    survives_without_a_feasible_design,
    evaluates_a_conditional_design_once,
    searches_a_permutation_or_says_that_it_cannot,
    takes_array_variables_and_constraints,
    spends_the_budget_within_the_constraints_on_inputs,
    takes_results_out_of_order_if_it_says_so,
)
