"""Awkward forms of a smooth problem, such as engineers' own models take."""

from dataclasses import dataclass

import numpy as np

import optfw as of

_LEVELS = 25


def kinked(problem: of.Problem) -> of.Problem:
    """The summed violation becomes a last objective: kinked, often 0, and badly scaled."""
    total = " + ".join(f"max({name}, 0)" for name in problem.constraints)
    return problem.replace(
        constraints={}, outputs={"excess": total}, minimize=[*problem.minimize, "excess"]
    )


def stepped(problem: of.Problem) -> of.Problem:
    """Every variable takes one of a few stock sizes."""
    variables = [
        of.Discrete(v.name, np.linspace(v.low, v.high, _LEVELS).tolist()) for v in problem.variables
    ]
    return problem.replace(variables=variables)


def failing(problem: of.Problem) -> of.Problem:
    """The model gives NaN in slanted bands, which cover about a third of the space."""
    return problem.replace(model=_Failing(problem))


@dataclass(frozen=True)
class _Failing:
    problem: of.Problem

    def __call__(self, **columns: np.ndarray) -> dict[str, np.ndarray]:
        space = self.problem.space
        fails = np.sin(6 * space.to_unit(space.encode(columns))[:, :3].sum(axis=1)) > 0.5
        outputs = self.problem.model(**columns)
        return {name: np.where(fails, np.nan, values) for name, values in outputs.items()}


VARIANTS = {"kinked": kinked, "stepped": stepped, "failing": failing}
