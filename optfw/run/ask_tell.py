"""A search for users who run the evaluations themselves."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from optfw.drivers.registry import DEFAULT_DRIVER
from optfw.errors import InputError, ModelError, check_known, located
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.conversion import columns_of
from optfw.evaluation.problem import Problem
from optfw.problem.variables import RESULT_COLUMNS, Real, Variable, is_number, plain
from optfw.run.recorder import Recorder
from optfw.run.result import Result
from optfw.run.settings import make_settings
from optfw.storage.rows import Rows

if TYPE_CHECKING:
    import pandas as pd


class AskTell:
    """Ask for designs, evaluate them anywhere, and tell their outputs.

    `problem`, `driver`, `budget`, `seed`, `initial` and `batch_size` are as for `optimize`, and so
    is the journal: with `out`, a later AskTell or `optimize` on that folder goes on where this one
    stopped. Use it in a `with` block.

    If the problem has a model, it is called once to check the stored results. `same_model=True`
    skips that, as it must if the results that you tell come from somewhere else.

    >>> import optfw as of
    >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns=["area"], minimize="area")
    >>> with of.AskTell(bar, "sobol", budget=4) as search:
    ...     while not search.done:
    ...         designs = search.ask()
    ...         search.tell(designs.assign(area=designs["d"] ** 2))
    >>> len(search.result().evaluations)
    4
    """

    def __init__(
        self,
        problem: Problem | str,
        driver: Any = DEFAULT_DRIVER,
        *,
        budget: int | None = None,
        seed: int = 0,
        out: str | os.PathLike[str] | None = None,
        initial: Any = None,
        batch_size: int | None = None,
        same_model: bool = False,
    ) -> None:
        settings = make_settings(problem, driver, budget, seed, batch_size, initial, same_model)
        if settings.problem.robust:
            raise InputError("AskTell takes no robust problem: each design needs several results")
        self._problem = settings.problem
        self._recorder = Recorder(settings, out)
        self._rounds = self._recorder.rounds()
        self._awaited: dict[int, np.ndarray] = {}
        self._final: Result | None = None
        self._advance()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def done(self) -> bool:
        """Whether there is nothing more to ask: the search has ended, or was closed."""
        return self._final is not None

    def ask(self) -> "pd.DataFrame":
        """The designs whose results are awaited, indexed by evaluation number. Empty when done.

        Asking again gives those not yet told. New ones come once all of these have been told.

        >>> import optfw as of
        >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns="area", minimize="area")
        >>> with of.AskTell(bar, "sobol", budget=4, initial=[{"d": 2}]) as search:
        ...     print(search.ask().loc[0, "d"])
        2.0
        """
        import pandas as pd

        x = self._x(list(self._awaited))
        return pd.DataFrame(self._problem.space.decode(x), index=list(self._awaited))

    def tell(self, results: "pd.DataFrame | Mapping[int, Mapping[str, Any]]") -> None:
        """Record outputs for any of the awaited designs.

        `results` is a DataFrame with the index of `ask`, or `{number: outputs}`. Text under
        "error" marks a design as failed. If anything in it is wrong, nothing is recorded.

        >>> import optfw as of
        >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns="area", minimize="area")
        >>> with of.AskTell(bar, "sobol", budget=4, initial=[{"d": 2}]) as search:
        ...     search.tell({0: {"area": 4.0}})
        ...     0 in search.ask().index
        False
        """
        records: list[Any]
        if isinstance(results, Mapping):
            numbers, records = list(results), list(results.values())
        elif hasattr(results, "columns"):
            numbers, records = list(results.index), results.to_dict("records")
        else:
            raise InputError("tell takes a DataFrame, or a dict of outputs by evaluation number")
        for number in numbers:
            if number not in self._awaited or numbers.count(number) > 1:
                raise InputError(f"evaluation {number!r} is not awaited; keep the index of ask()")
        if numbers:
            self._record(numbers, self._outcome(numbers, records))
            self._advance()

    def result(self) -> Result:
        """The run so far.

        >>> import optfw as of
        >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns="area", minimize="area")
        >>> with of.AskTell(bar, "sobol", budget=4, initial=[{"d": 2}]) as search:
        ...     search.tell({0: {"area": 4.0}})
        ...     search.result().front["area"].tolist()
        [4.0]
        """
        return self._final or self._recorder.result("running")

    def close(self) -> None:
        """Write the tables and release the folder.

        >>> import optfw as of
        >>> search = of.AskTell("spring", "sobol", budget=4)
        >>> search.close()
        >>> search.done
        True
        """
        self._end("interrupted")

    def _outcome(self, numbers: list[int], records: list[Any]) -> ModelOutputs:
        evaluator, outcome, rows = self._problem.evaluator, ModelOutputs(), []
        designs = self._problem.space.decode(self._x(numbers))
        derived = {*RESULT_COLUMNS, *self._problem.outputs, *designs}
        for row, (number, record) in enumerate(zip(numbers, records, strict=True)):
            with located(f"evaluation {number}"):
                if not isinstance(record, Mapping):
                    raise InputError(f"expected a dict of outputs, not {record!r}")
                for variable in self._problem.variables:
                    _check_same_value(variable, record, plain(designs[variable.name][row]))
                if isinstance(record.get("error"), str) and record["error"]:
                    outcome.errors[row] = record["error"]
                told = {
                    name: value
                    for name, value in record.items()
                    if name not in derived and not str(name).startswith("margin.")
                }
                if row not in outcome.errors:
                    if self._problem.returns is not None:
                        check_known("output", told, self._problem.returns)
                    if absent := [
                        name for name in self._problem.compiled.needed if name not in told
                    ]:
                        raise InputError(f"no value is given for {', '.join(absent)}")
                try:
                    rows.append(evaluator.caller.converter.record(told, {}))
                except ModelError as error:
                    raise InputError(str(error)) from None
        outcome.outputs = columns_of(rows)
        return outcome

    def _record(self, numbers: list[int], outcome: ModelOutputs) -> None:
        x = self._x(numbers)
        batch = self._problem.evaluator.judge(self._problem.space.decode(x), x, outcome)
        order = np.argsort(numbers)
        # A failure that the user reports is no sign of a broken model.
        rows = Rows(np.array(numbers, dtype=np.int64), replace(batch, crashed=frozenset()))
        self._recorder.add(rows.take(order), 0.0)
        for number in numbers:
            del self._awaited[number]

    def _advance(self) -> None:
        """Go on to the next round that has a design worth the user's effort."""
        try:
            while not self._awaited and not self.done:
                current = next(self._rounds, None)
                if current is None:
                    self._end("finished")
                    return
                self._awaited = dict(zip(current.numbers.tolist(), current.x, strict=True))
                ruled_out = ~self._problem.compiled.admissible(current.x)
                if ruled_out.any() and not self._problem.vectorized:
                    self._record(current.numbers[ruled_out].tolist(), ModelOutputs())
        except BaseException:
            self.close()
            raise

    def _end(self, state: str) -> None:
        if self._final is None:
            self._awaited, self._final = {}, self._recorder.result(state)
            self._final = self._recorder.close(state)

    def _x(self, numbers: list[int]) -> np.ndarray:
        rows = [self._awaited[number] for number in numbers]
        return np.array(rows).reshape(len(rows), self._problem.space.dimension)


def _check_same_value(variable: Variable, record: Mapping[str, Any], asked: Any) -> None:
    """Catch a table whose index was lost. Rounding, as in a spreadsheet, is let pass."""
    told = record.get(variable.name, asked)
    extent = variable.high - variable.low if isinstance(variable, Real) and not variable.log else 0
    rounded = isinstance(asked, float) and is_number(told)
    if told != asked and not (rounded and abs(told - asked) <= 1e-3 * max(abs(asked), extent)):
        raise InputError(
            f"{variable.name} is {told!r}, but {asked!r} was asked for; tell the designs as ask() "
            "gave them, with their index"
        )
