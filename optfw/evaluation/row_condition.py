"""A condition such as "mass <= 10" on the columns of a result table."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from optfw.errors import InputError, check_known
from optfw.evaluation.array_outputs import for_formulas, groups_of_one_shape, taken
from optfw.evaluation.table import MARGIN
from optfw.problem.array_functions import LengthError, formula_parameters, formula_variables
from optfw.problem.declaration import Declaration
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.quantities import plain_condition
from optfw.problem.space import Columns
from optfw.problem.variables import Choice, split_element

_TEXT_OR_MARGIN = re.compile(r"""("[^"]*"|'[^']*')|\bmargin\.(\w+)""")
# Formulas have no dots, so a margin goes by another name inside one.
_MARGIN_ALIAS = "margin__"


class RowCondition:
    """A checked condition for a table with these `columns`. With None, any name may be a column.

    It may also read the array outputs that `arrays` names.

    Attributes:
        columns: those that it reads by name.
        needed: those, and the elements of the array variables that it reads.
        array_outputs: those of `arrays` that it reads.
    """

    def __init__(
        self,
        problem: Declaration,
        text: str,
        columns: Collection[str] | None,
        arrays: Collection[str] = (),
    ) -> None:
        text = _TEXT_OR_MARGIN.sub(lambda match: match[1] or _MARGIN_ALIAS + match[2], text)
        others = [*problem.arrays, *problem.parameters, *arrays]
        known = [*(problem.units if columns is None else columns), *others]
        self._expression = Expression(plain_condition(text, problem.units, known))
        names = {k.replace(_MARGIN_ALIAS, MARGIN): k for k in sorted(self._expression.names)}
        if columns is None:
            columns = names.keys() - {*others, *CONSTANTS}
        check_known("name", names, [*columns, *others, *CONSTANTS])
        options = {
            split_element(v.name)[0]: v.values for v in problem.variables if isinstance(v, Choice)
        }
        for name, option in self._expression.options:
            if name in options:
                check_known(f"option of {name}", [option], options[name])
        self.columns = [name for name in names if name in columns]
        self.array_outputs = [name for name in names if name in arrays]
        self._aliases = names
        self._arrays = {name: each for name, each in problem.arrays.items() if name in names}
        self.needed = [*self.columns, *(e for each in self._arrays.values() for e in each)]
        self._parameters = {k: value for k, value in problem.parameters.items() if k in names}

    def met(
        self, table: Mapping[str, np.ndarray], count: int, arrays: Columns | None = None
    ) -> np.ndarray:
        """Mask of the rows that meet it. `arrays` are the rows' arrays, as a Batch holds them."""
        values = {self._aliases.get(name, name): table[name] for name in self.needed}
        if not (names := self.array_outputs):
            return self._met(values, count)
        cells = {name: (arrays or {}).get(name, np.full(count, None)) for name in names}
        met, groups = np.zeros(count, dtype=bool), groups_of_one_shape({}, cells, names, (), count)
        unsuited = 0
        for rows in groups:
            given = for_formulas(taken(values, rows), taken(cells, rows), names)
            try:
                met[rows] = all(name in given for name in names) and self._met(given, len(rows))
            except LengthError:  # curves of unequal lengths: one may be too short for an index
                if (unsuited := unsuited + 1) == len(groups):
                    raise
        return met

    def _met(self, values: Columns, count: int) -> np.ndarray:
        inputs = formula_parameters(self._parameters) | formula_variables(self._arrays, values)
        mask = np.asarray(self._expression(inputs))
        if mask.dtype != bool:
            raise InputError("this is a formula, not a condition such as 'mass <= 10'")
        # Like a constraint, a condition on an array must hold for every element.
        return np.broadcast_to(np.atleast_2d(mask).all(axis=0), count)
