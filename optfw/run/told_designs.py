"""Which design a result belongs to: the one asked for, another setting of it, or a new one.

Settings that come with a result are stored with it, so a lost index cannot pair a result with the
wrong design. Where they show that the index was lost, the result is refused.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real as Number

import numpy as np

from optfw.errors import InputError, located
from optfw.evaluation.problem import Problem
from optfw.problem.designs import check_design
from optfw.problem.space import encode_values
from optfw.problem.variables import Real, Variable, plain
from optfw.storage.rows import Rows

# Settings this close, as a share of the value or the range, tell that two designs are the same.
_ROUNDING = 1e-3
_SINGLE_PRECISION = 1e-7
_KEEP_INDEX = "keep the index of ask()"


@dataclass(frozen=True)
class ToldDesign:
    """The design of one result.

    Attributes:
        number: the awaited evaluation that it ends; None if it was never asked for.
        x: the encoded design that was run.
        difference: how that differs from the one asked for, in words; "" if it does not.
    """

    number: int | None
    x: np.ndarray
    difference: str = ""


class DesignMatcher:
    """Matches the results of one `tell` with the designs of a run.

    Args:
        problem: the problem.
        awaited: the encoded designs that have no result, by number.
        handed_out: the user has seen only those with a lower number.
        evaluated: gives the rows so far.
        chosen: the numbers of the rows whose settings the user chose, rather than the driver.
        exact: a rounded setting is another setting too.
        fixed: the run cannot record other settings, so any close one counts as asked for.
    """

    def __init__(
        self,
        problem: Problem,
        awaited: Mapping[int, np.ndarray],
        handed_out: float,
        evaluated: Callable[[], Rows],
        chosen: Collection[int],
        exact: bool,
        fixed: bool,
    ) -> None:
        self._problem, self._awaited, self._handed_out = problem, awaited, handed_out
        self._evaluated, self._chosen, self._exact = evaluated, chosen, exact
        self._fixed = fixed

    def match(self, number: object, record: Mapping[str, object], label: str) -> ToldDesign:
        """The design of a result that was told under this number, which `label` names."""
        variables = self._problem.variables
        optional = self._problem.conditions.variables
        settings = {v.name: record[v.name] for v in variables if v.name in record}
        complete = all(name in settings or name in optional for name in self._problem.space.names)
        if optional:
            with located(label):
                settings = self._without_inactive(number, settings)
        if isinstance(number, int | float | np.number) and number in self._awaited:
            awaited = int(number)
            asked = self._values(self._awaited[awaited])
            differing = [v for v in variables if not self._as_asked(v, settings, asked[v.name])]
            if not differing:
                return ToldDesign(awaited, self._awaited[awaited])
            if awaited < self._handed_out or not complete:
                with located(label):
                    return self._moved(awaited, settings, asked, differing[0].name, complete)
        if not complete or not settings:
            raise InputError(
                f"{label} is not awaited; {_KEEP_INDEX}. A design that was never asked for "
                "needs the value of every variable"
            )
        if self._problem.noisy and number is None:  # a repeat of the user's own choice
            with located(label):
                return ToldDesign(None, self._encoded(settings))
        if (other := self._among_awaited(settings)) is not None:
            raise InputError(
                f"{label} is not awaited, but the same design is awaited as {other}; {_KEEP_INDEX}"
            )
        if rows := self._among_evaluated(settings):
            raise InputError(
                f"{label} is not awaited, and row {rows[0]} has this design's result. To tell a "
                "repeat, declare the problem noisy, and tell a list of dicts"
            )
        with located(label):
            return ToldDesign(None, self._encoded(settings))

    def _without_inactive(self, number: object, settings: dict[str, object]) -> dict[str, object]:
        """The settings that count. Those of inactive variables do not, and may be empty."""
        problem, base = self._problem, self._problem.flat_design()
        if isinstance(number, int | float | np.number) and number in self._awaited:
            base = self._values(self._awaited[int(number)])
        design = check_design(problem.variables, base | settings, problem.conditions)
        active = problem.conditions.active_in(design)
        for name in active.keys() - settings.keys():
            if active[name] and not problem.conditions.active_in(base)[name]:
                raise InputError(f"no value is given for {name}, which these settings make active")
        return {name: value for name, value in settings.items() if active.get(name, True)}

    def _as_asked(self, variable: Variable, settings: Mapping[str, object], asked: object) -> bool:
        told = settings.get(variable.name, asked)
        if not (isinstance(asked, float) and isinstance(told, Number)) or self._exact:
            return bool(told == asked)
        rounded = self._fixed or _is_rounded(float(told), asked)
        return rounded and _is_same(variable, settings, asked)

    def _moved(
        self,
        number: int,
        settings: dict[str, object],
        asked: dict[str, object],
        name: str,
        complete: bool,
    ) -> ToldDesign:
        difference = f"{name} is {settings[name]!r}, but {asked[name]!r} was asked for"
        near = all(_is_same(v, settings, asked[v.name]) for v in self._problem.variables)
        if not near and (other := self._among_awaited(settings)) is not None:
            raise InputError(
                f"{difference}. These are the settings of evaluation {other}, so the index seems "
                f"to be lost; {_KEEP_INDEX}"
            )
        rows = [] if near else [k for k in self._among_evaluated(settings) if k not in self._chosen]
        if rows:
            raise InputError(
                f"{difference}. These are the settings of row {rows[0]}, which has its result; "
                f'{_KEEP_INDEX}. If the design cannot be run, tell the reason under "error"'
            )
        try:
            x = self._encoded(asked | settings)
        except InputError as error:
            raise InputError(f"{difference}; {error}") from None
        # The settings that are left out come from the number, which must then be beyond doubt.
        if (
            not (near or complete)
            and (other := self._nearest_awaited(x, settings, number)) != number
        ):
            raise InputError(
                f"{difference}. That is closer to evaluation {other}; {_KEEP_INDEX}, and tell "
                "the value of every variable"
            )
        return ToldDesign(number, x, difference)

    def _nearest_awaited(self, x: np.ndarray, names: Collection[str], first: int) -> int:
        """The awaited design that is closest to `x` in these variables; in a tie, `first`."""
        space = self._problem.space
        numbers = [first, *(k for k in self._awaited if k < self._handed_out)]
        offsets = space.to_unit(np.array([self._awaited[k] for k in numbers])) - space.to_unit(x)
        told = np.array([name in names for name in space.names], dtype=bool)
        return numbers[int((offsets[:, told] ** 2).sum(axis=1).argmin())]

    def _among_awaited(self, settings: Mapping[str, object]) -> int | None:
        seen = [number for number in self._awaited if number < self._handed_out]
        x = np.array([self._awaited[number] for number in seen])
        places = self._places(settings, x.reshape(len(seen), self._problem.space.dimension))
        return seen[places[0]] if places else None

    def _among_evaluated(self, settings: Mapping[str, object]) -> list[int]:
        return [int(self._rows.numbers[k]) for k in self._places(settings, self._rows.batch.x)]

    @cached_property
    def _rows(self) -> Rows:
        return self._evaluated()

    def _places(self, settings: Mapping[str, object], x: np.ndarray) -> list[int]:
        """The rows of `x` that have these settings."""
        places, columns = list(range(len(x))), self._problem.space.decode(x)
        for variable in self._problem.variables:
            column = columns[variable.name]
            places = [k for k in places if _is_same(variable, settings, plain(column[k]))]
        return places

    def _values(self, x: np.ndarray) -> dict[str, object]:
        return {name: plain(v[0]) for name, v in self._problem.space.decode(x[None]).items()}

    def _encoded(self, settings: Mapping[str, object]) -> np.ndarray:
        design = check_design(self._problem.variables, settings, self._problem.conditions)
        columns = {name: [value] for name, value in design.items()}
        for variable in self._problem.variables:
            if np.isnan(encode_values(variable, columns[variable.name])).any():
                raise InputError(
                    f"{variable.name} = {design[variable.name]!r} is not among the values that "
                    "the search allows"
                )
        x: np.ndarray = self._problem.space.snap(self._problem.space.encode(columns))[0]
        return x


def _is_rounded(told: float, asked: float) -> bool:
    """Whether `told` is `asked` with fewer digits, as after a spreadsheet."""
    if not np.isfinite(told):
        return False
    last_digit = 10.0 ** int(Decimal(repr(told)).normalize().as_tuple().exponent)
    return abs(told - asked) <= max(last_digit, _SINGLE_PRECISION * abs(asked))


def _is_same(variable: Variable, settings: Mapping[str, object], asked: object) -> bool:
    told = settings.get(variable.name, asked)
    if not (isinstance(asked, float) and isinstance(told, Number)):
        return bool(told == asked)
    extent = variable.high - variable.low if isinstance(variable, Real) and not variable.log else 0
    return bool(abs(float(told) - asked) <= _ROUNDING * max(abs(asked), extent))
