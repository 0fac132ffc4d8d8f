"""A search for users who run the evaluations themselves."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from optfw.drivers.registry import DEFAULT_DRIVER
from optfw.errors import InputError, ModelError, check_count, check_known, located
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.conversion import arrays_in, columns_of
from optfw.evaluation.problem import Problem
from optfw.problem.elements import spread
from optfw.problem.variables import RESULT_COLUMNS
from optfw.registry.problems import as_problem
from optfw.run.asynchronous_loop import AsynchronousLoop
from optfw.run.recorder import Recorder
from optfw.run.result import Result
from optfw.run.settings import make_settings
from optfw.run.told_designs import DesignMatcher, ToldDesign
from optfw.storage.reuse.argument import Reuse
from optfw.storage.rows import Rows
from optfw.storage.wording import worded_as_stored

if TYPE_CHECKING:
    import pandas as pd

Told = Mapping[str, Any]


class AskTell:
    """Ask for designs, evaluate them anywhere, and tell their outputs.

    `problem`, `driver`, `budget`, `seed`, `initial`, `batch_size` and `reuse` are as for
    `optimize`, and so is the journal: with `out`, a later AskTell or `optimize` on that folder goes
    on where this one stopped. Use it in a `with` block.

    If the problem has a model, it is called once to check the stored results. If they differ, you
    get a warning with both values. `same_model=True` skips the check.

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
        reuse: Reuse = None,
    ) -> None:
        problem = worded_as_stored(as_problem(problem), [out])
        settings = make_settings(
            problem, driver, budget, seed, batch_size, initial, same_model, reuse=reuse
        )
        if settings.problem.robust:
            raise InputError("AskTell takes no robust problem: each design needs several results")
        self._problem = settings.problem
        self._recorder = Recorder(settings, out)
        self._rounds = self._recorder.rounds()
        self._awaited: dict[int, np.ndarray] = {}
        self._final: Result | None = None
        self._advance()
        record = self._recorder.record
        if record.get("handed_out") is None and not self.done:
            # None stands for an earlier release's run, whose user may have seen any of them.
            seen = self._awaited if "handed_out" in record else {}
            self._recorder.update_record(handed_out=max(seen, default=-1) + 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def done(self) -> bool:
        """Whether there is nothing more to ask: the search has ended, or was closed."""
        return self._final is not None

    def ask(self, n: int | None = None) -> "pd.DataFrame":
        """The designs whose results are awaited, indexed by evaluation number. Empty when done.

        Asking again gives those not yet told. New ones come once all of these have been told.

        With `n`, it gives that many new designs, chosen with the awaited ones in mind. There are
        fewer only if the budget or the driver has no more.

        >>> import optfw as of
        >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns="area", minimize="area")
        >>> with of.AskTell(bar, "sobol", budget=4, initial=[{"d": 2}]) as search:
        ...     print(search.ask().loc[0, "d"])
        2.0
        >>> with of.AskTell(bar, budget=9) as search:
        ...     search.ask(2).index.tolist(), search.ask(1).index.tolist()
        ([0, 1], [2])
        """
        import pandas as pd

        if n is not None:
            n = check_count("n", n, least=0)
            self._recorder.settings.check_out_of_order("ask(n)")
            numbers = self._ask_ahead(n) if n and not self.done else []
        else:
            while not self._awaited and not self.done and self._recorder.asynchronous_loop:
                self._ask_ahead(None)
            numbers = list(self._awaited)
        self._hand_out(numbers)
        return pd.DataFrame(self._problem.space.decode(self._x(numbers)), index=numbers)

    def tell(
        self, results: "pd.DataFrame | Mapping[int, Told] | Sequence[Told]", *, exact: bool = False
    ) -> None:
        """Record outputs for any of the awaited designs, or for others.

        `results` is a DataFrame with the index of `ask`, or `{number: outputs}`. Text under
        "error" marks a design as failed. If anything in it is wrong, nothing is recorded.

        A result that comes with other settings than were asked for is recorded at those. A list
        of dicts, each with all the variables, tells designs that were never asked for. So does a
        number that is not awaited. A setting that is only rounded, by at most 0.1 % of its value
        or range, counts as the one that was asked for, unless you give `exact=True`.

        >>> import optfw as of
        >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns="area", minimize="area")
        >>> with of.AskTell(bar, "sobol", budget=4, initial=[{"d": 2}]) as search:
        ...     search.tell({0: {"area": 4.0}})
        ...     0 in search.ask().index
        False
        """
        numbers: list[object]
        records: list[Any]
        if isinstance(results, Mapping):
            numbers, records = list(results), list(results.values())
        elif isinstance(results, Sequence):
            numbers, records = [None] * len(results), list(results)
        elif hasattr(results, "columns"):
            numbers, records = list(results.index), results.to_dict("records")
        else:
            raise InputError(
                "tell takes a DataFrame, a dict of outputs by evaluation number, or a list of dicts"
            )
        if not numbers:
            return
        if self.done:
            raise InputError(
                "a result is not awaited, as the search has ended or was closed. To add results "
                "to a finished run, open its folder with a larger budget"
            )
        designs, outcome = self._read(numbers, records, exact)
        x = np.array([design.x for design in designs])
        self._record(self._numbered(designs), x, outcome)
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

    def _read(
        self, numbers: list[object], records: list[Any], exact: bool
    ) -> tuple[list[ToldDesign], ModelOutputs]:
        """The design and the outputs of each result, checked."""
        run = self._recorder.record
        matcher = DesignMatcher(
            self._problem,
            self._awaited,
            np.inf if self._recorder.asynchronous_loop else run["handed_out"],
            lambda: self._recorder.result("running").rows,
            {*run.get("moved", ()), *run.get("unasked", ())},
            exact,
            self._recorder.settings.keep != "all",
        )
        designs, outcome, rows, seen = [], ModelOutputs(), [], set()
        for row, (number, record) in enumerate(zip(numbers, records, strict=True)):
            label = f"result {row + 1}" if number is None else f"evaluation {number!r}"
            if not isinstance(record, Mapping):
                raise InputError(f"{label}: expected a dict of outputs, not {record!r}")
            with located(label):
                record = spread(self._problem.arrays, dict(record))
            designs.append(design := matcher.match(number, record, label))
            key = design.x.tobytes() if design.number is None else design.number
            if key in seen and not (self._problem.noisy and number is None):
                raise InputError(
                    f"{label} is told twice, and a second result is not awaited; keep the index "
                    "of ask()"
                )
            seen.add(key)
            if isinstance(record.get("error"), str) and record["error"]:
                outcome.errors[row] = record["error"]
            with located(f"{label} ({design.difference})" if design.difference else label):
                rows.append(self._outputs(record, failed=row in outcome.errors))
        outcome.outputs, outcome.arrays = columns_of(rows), arrays_in(rows)
        return designs, outcome

    def _outputs(self, record: Told, failed: bool) -> dict[str, Any]:
        problem = self._problem
        derived = {*RESULT_COLUMNS, *problem.outputs, *(v.name for v in problem.variables)}
        told = {
            name: value
            for name, value in record.items()
            if name not in derived and not str(name).startswith("margin.")
        }
        if not failed:
            if problem.returns is not None:
                check_known("output", told, problem.returns)
            if absent := [name for name in problem.compiled.needed if name not in told]:
                raise InputError(f"no value is given for {', '.join(absent)}")
        try:
            return problem.evaluator.caller.converter.record(told, {})
        except ModelError as error:
            raise InputError(str(error)) from None

    def _numbered(self, designs: list[ToldDesign]) -> list[int]:
        """The evaluation number of each design. One that was never asked for gets the next."""
        numbers = [design.number for design in designs if design.number is not None]
        moved = [design.number for design in designs if design.difference]
        if len(numbers) == len(designs) and not moved:
            return numbers
        self._recorder.settings.check_keeps_all("results of other designs than were asked for")
        loop, unasked = self._leave_rounds(numbers), []
        if new := [design.x for design in designs if design.number is None]:
            unasked = loop.start(np.array(new)).numbers.tolist()
        run = self._recorder.record
        self._recorder.update_record(
            moved=[*run.get("moved", ()), *moved], unasked=[*run.get("unasked", ()), *unasked]
        )
        following = iter(unasked)
        return [next(following) if design.number is None else design.number for design in designs]

    def _record(self, numbers: list[int], x: np.ndarray, outcome: ModelOutputs) -> None:
        batch = self._problem.evaluator.judge(self._problem.space.decode(x), x, outcome)
        order = np.argsort(numbers)
        # A failure that the user reports is no sign of a broken model.
        rows = Rows(np.array(numbers, dtype=np.int64), replace(batch, crashed=frozenset()))
        self._recorder.add(rows.take(order), 0.0)
        for number in numbers:
            self._awaited.pop(number, None)

    def _advance(self) -> None:
        """Go on to the next round that has a design worth the user's effort."""
        with self._closing_on_error():
            while not self._awaited and not self.done:
                if loop := self._recorder.asynchronous_loop:  # it proposes only when it is asked
                    self._await(loop.pending)
                    if loop.done:
                        self._end("finished")
                    return
                if (current := next(self._rounds, None)) is None:
                    self._end("finished")
                else:
                    self._await(dict(zip(current.numbers.tolist(), current.x, strict=True)))

    def _ask_ahead(self, n: int | None) -> list[int]:
        """Await up to `n` new designs, or as many as the driver proposes at a time."""
        numbers: list[int] = []
        with self._closing_on_error():
            loop = self._leave_rounds()
            while len(numbers) < (n or 1):
                new = loop.ask_ahead(n and n - len(numbers))
                if not len(new.numbers):
                    break
                numbers += self._await(dict(zip(new.numbers.tolist(), new.x, strict=True)))
            if not self._awaited and not numbers:
                self._end("finished")
        return numbers

    def _await(self, designs: Mapping[int, np.ndarray]) -> list[int]:
        """Await these designs, but for those that a constraint on inputs rules out."""
        numbers = list(designs)
        self._awaited |= designs
        x = self._x(numbers)
        ruled_out = ~self._problem.compiled.admissible(x)
        if ruled_out.any() and not self._problem.vectorized:
            self._record(np.array(numbers)[ruled_out].tolist(), x[ruled_out], ModelOutputs())
        return [number for number in numbers if number in self._awaited]

    def _leave_rounds(self, told: Sequence[int] = ()) -> AsynchronousLoop:
        """Go on asynchronously. Designs of this round that the user has not seen are withdrawn."""
        if loop := self._recorder.asynchronous_loop:
            return loop
        seen = self._recorder.record["handed_out"]
        awaited = {k: x for k, x in self._awaited.items() if k < seen or k in told}
        loop, self._awaited = self._recorder.make_asynchronous(awaited), awaited
        return loop

    def _hand_out(self, numbers: list[int]) -> None:
        """Record that the user has seen these designs, whose numbers must then stay theirs."""
        count = max(numbers, default=-1) + 1
        in_rounds = not self.done and not self._recorder.asynchronous_loop  # else the events say it
        if in_rounds and count > self._recorder.record["handed_out"]:
            self._recorder.update_record(handed_out=count)

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        try:
            yield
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
