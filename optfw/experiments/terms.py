"""The terms of a least-squares fit as the user writes them."""

from collections.abc import Mapping, Sequence

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.experiments.coding import Settings
from optfw.experiments.polynomials import MOST_TERMS
from optfw.problem.expression import CONSTANTS, Expression


class Terms:
    """A constant and the user's expressions of factors and derived inputs.

    Where the `components` of a mixture are all among the terms, they stand in for the constant.

    Attributes:
        sources: for each term, its group and its row in an analysis of variance.
    """

    def __init__(
        self,
        texts: Sequence[object],
        derived: Mapping[str, str],
        settings: Settings,
        components: Sequence[str] = (),
    ) -> None:
        if len(texts) > MOST_TERMS:
            raise InputError(f"a fit may have at most {MOST_TERMS} terms")
        self._factors, self._derived = list(settings), dict(derived)
        self._inputs: dict[str, Expression] = {}
        self._terms = [Expression("1")]
        rows = [""]
        for text in (str(text).strip() for text in texts):
            column = settings.get(text)
            if column is not None and column.dtype == object:
                levels = list(dict.fromkeys(column.tolist()))[1:]
                self._terms += [Expression(f"{text} == {level!r}") for level in levels]
            elif text != "1":
                with located(f"term {text!r}"):
                    self._terms.append(self._compiled(text, ()))
            rows += [text] * (len(self._terms) - len(rows))
        matrix = self(settings)
        for name, column in zip(self.names, matrix.T, strict=True):
            if not np.isfinite(column).all():
                row = int(np.isfinite(column).argmin())
                at = ", ".join(f"{k} = {v[row]}" for k, v in settings.items())
                raise InputError(f"term {name!r} is undefined at the trial with {at}")
        sums = matrix[:, 1:].sum(axis=1)
        shares = components if set(components) <= set(rows) else ()
        if len(rows) > 2 and np.allclose(sums, sums[0]) and sums[0]:
            shares = rows[1:]
        self.sources = [("linear blending", "") if row in shares else ("", row) for row in rows]
        if shares:
            del self._terms[0], self.sources[0]

    @property
    def names(self) -> list[str]:
        return [term.text for term in self._terms]

    def __call__(self, settings: Settings) -> np.ndarray:
        values = dict(settings)
        count = len(values[self._factors[0]])
        for name, formula in self._inputs.items():
            values[name] = formula(values)
        columns = [np.full(count, term(values)) for term in self._terms]
        for name, column in zip(self.names, columns, strict=True):
            if column.dtype.kind not in "fb":
                raise InputError(f"term {name!r} is not a number")
        return np.column_stack(columns).astype(float)

    def _compiled(self, text: str, within: tuple[str, ...]) -> Expression:
        """The expression, with the derived inputs that it reads entered before it."""
        expression = Expression(text)
        known = [*self._factors, *self._derived]
        check_known("factor or derived input", sorted(expression.names - CONSTANTS.keys()), known)
        for name in sorted(expression.names & self._derived.keys() - self._inputs.keys()):
            if name in within:
                raise InputError(f"{name!r} is derived from itself")
            with located(name):
                self._inputs[name] = self._compiled(self._derived[name], (*within, name))
        return expression
