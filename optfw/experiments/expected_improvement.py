"""The trials most likely to improve the front: greatest expected gain in hypervolume.

Each response's true values are drawn many times from a Gaussian process, jointly at the tested
settings and the candidates. The problem's own formulas and constraints judge each draw. Trials
are then picked one by one, each for what it adds to the tested ones and the earlier picks.
"""

from dataclasses import dataclass

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.experiments.coding import Coding, Observations, Settings, joined, take
from optfw.experiments.least_squares import LeastSquares
from optfw.experiments.measured import completed, judge
from optfw.experiments.model import TableModel
from optfw.experiments.plans import candidates, farthest, fresh, settable
from optfw.experiments.smooth import FEWEST_SETTINGS, MOST_TUNED, Smooth
from optfw.numerics.dominance import front_rows
from optfw.numerics.hypervolume import scalarize, select_by_scores

_DRAWS, _DIRECTIONS = 128, 48
_SHORTLIST, _MOST_TESTED = 300, 150
_SCREENING_DRAWS = 12
_NEIGHBOURS = 1500


@dataclass(frozen=True)
class Belief:
    """What the trials say about one response, anywhere in the planned space."""

    smooth: Smooth
    trend: LeastSquares | None
    observed: Observations
    least: float

    def mean(self, settings: Settings) -> np.ndarray:
        """The problem's own fit where it has a value, and the process elsewhere."""
        mean = self.smooth(settings)
        if self.trend is None:
            return np.maximum(mean, self.least)
        trend = self.trend(settings)
        known = np.isfinite(trend)
        for name, column in self.observed.settings.items():
            if column.dtype == object:
                known &= np.isin(settings[name], column)
        return np.maximum(np.where(known, trend, mean), self.least)

    def deviation(self, settings: Settings) -> np.ndarray:
        return self.smooth.process.predict(self.smooth.coding(settings))[1]

    def errors(self, settings: Settings, rng: np.random.Generator) -> np.ndarray:
        return self.smooth.process.errors(self.smooth.coding(settings), _DRAWS, rng)


def can_improve(problem: Problem, model: TableModel) -> bool:
    """Whether each response has results at enough settings to tell good trials from bad."""
    fewest = max(FEWEST_SETTINGS, problem.space.dimension + 2)
    return not model.lack and all(len(fit.observed.means) >= fewest for fit in model.fits.values())


def improving(
    problem: Problem, model: TableModel, count: int, taken: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The next designs, with their predictions and each one's chance of extending the front."""
    space, trials = problem.space, model.trials
    pool = candidates(problem, taken, rng)
    if not len(pool):
        return pool, {}
    beliefs = _beliefs(problem, model, space.decode(pool), rng)
    shortlist = _shortlist(problem, beliefs, pool, taken, count, rng)
    tested = completed(problem, trials.settings)
    means = {name: belief.mean(tested) for name, belief in beliefs.items()}
    tested = take(tested, _leading(judge(problem, tested, means), _MOST_TESTED))
    known = joined(tested, completed(problem, take(trials.planned, slice(_MOST_TESTED))))
    settings = joined(known, space.decode(shortlist))
    first = len(next(iter(known.values())))

    means = {name: belief.mean(settings) for name, belief in beliefs.items()}
    draws = {n: means[n] + b.errors(settings, rng) for n, b in beliefs.items()}
    verdicts = _judge_draws(problem, settings, draws)
    scores = _scores(verdicts, judge(problem, settings, means), rng)
    reached = scores[:first].max(axis=0)
    chance = (scores[first:] > reached).any(axis=2).mean(axis=1)
    violation = np.minimum(verdicts.violation, 1e6).reshape(_DRAWS, -1).T

    rows = select_by_scores(scores[first:], reached, count)
    # If nothing more is likely to gain, come as near to feasible as can be.
    least = violation[[*range(first), *(first + row for row in rows)]].min(axis=0)
    rows += select_by_scores(-violation[first:], -least, count - len(rows))
    x = shortlist[rows]
    taken = np.vstack([taken, x])
    x = np.vstack([x, farthest(space, fresh(problem, pool, taken), taken, count - len(x))])
    chosen = space.decode(x)
    outlook = judge(problem, chosen, {name: b.mean(chosen) for name, b in beliefs.items()}).outputs
    shown = [name for name in dict.fromkeys([*problem.objectives, *beliefs]) if name in outlook]
    columns = {f"predicted.{name}": outlook[name] for name in shown}
    return x, {**columns, "chance": np.pad(chance[rows], (0, len(x) - len(rows)))}


def _beliefs(
    problem: Problem, model: TableModel, pool: Settings, rng: np.random.Generator
) -> dict[str, Belief]:
    trials = model.trials
    logarithmic = [v.name for v in problem.variables if getattr(v, "log", False)]
    coding = Coding.spanning(joined(trials.settings, pool), logarithmic)
    beliefs = {}
    for name, fit in model.fits.items():
        results = trials.results[name].copy()
        results[fit.observed.rows] -= fit.shifts
        if len(fit.observed.means) > MOST_TUNED:
            results[rng.permutation(fit.observed.rows)[MOST_TUNED:]] = np.nan
        smooth = Smooth(coding, Observations.of(trials.settings, results, coding))
        trend = fit.predictor if isinstance(fit.predictor, LeastSquares) else None
        if fit.rivals.get("smooth", np.inf) < fit.error:
            trend = None  # `auto` favours a polynomial for its statistics, which are no use here
        beliefs[name] = Belief(smooth, trend, fit.observed, fit.least)
    return beliefs


def _shortlist(
    problem: Problem,
    beliefs: dict[str, Belief],
    pool: np.ndarray,
    taken: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The designs that lead if the fits are off by a deviation or two, refined among neighbours."""
    space, size = problem.space, max(_SHORTLIST, count)
    if len(pool) <= size:
        return pool
    shifts = {name: 1.3 * rng.standard_normal((_SCREENING_DRAWS, 1)) for name in beliefs}

    def leaders(x: np.ndarray) -> np.ndarray:
        settings = space.decode(x)
        draws = {
            name: belief.mean(settings) + shifts[name] * belief.deviation(settings)
            for name, belief in beliefs.items()
        }
        verdicts = _judge_draws(problem, settings, draws)
        each = np.arange(len(verdicts)).reshape(_SCREENING_DRAWS, -1)
        ranked = np.column_stack([_leading(verdicts.take(rows), size, rng) for rows in each])
        return x[list(dict.fromkeys(ranked.ravel().tolist()))[:size]]

    best = leaders(pool)
    for step in (0.15, 0.05):
        unit = space.to_unit(best[rng.integers(len(best), size=_NEIGHBOURS)])
        moved = space.from_unit((unit + rng.normal(0, step, unit.shape)).clip(0, 1))
        best = leaders(fresh(problem, np.vstack([best, settable(problem, moved)]), taken))
    return best


def _leading(batch: Batch, count: int, rng: np.random.Generator | None = None) -> np.ndarray:
    """The best rows: front after front of the feasible, then the least violating."""
    remaining = batch.feasible
    rows: list[int] = []
    while remaining.any() and len(rows) < count:
        front = front_rows(batch.objectives, remaining)
        remaining[front] = False
        rows += (front if rng is None else rng.permutation(front)).tolist()
    infeasible = np.argsort(batch.violation, kind="stable")[batch.feasible.sum() :]
    return np.array([*rows, *infeasible[:count]][:count])


def _judge_draws(problem: Problem, settings: Settings, draws: dict[str, np.ndarray]) -> Batch:
    count = len(next(iter(draws.values())))
    repeated = {name: np.tile(column, count) for name, column in settings.items()}
    return judge(problem, repeated, {name: values.ravel() for name, values in draws.items()})


def _scores(verdicts: Batch, expected: Batch, rng: np.random.Generator) -> np.ndarray:
    """Hypervolume scalarizations, shape (designs, draws, directions); 0 where infeasible."""
    objectives = verdicts.objectives.shape[1]
    if not verdicts.feasible.any():
        return np.zeros((len(expected), _DRAWS, 1))
    front = expected.objectives[front_rows(expected.objectives, expected.feasible)]
    drawn = verdicts.objectives[verdicts.feasible]
    front = front if len(front) else drawn
    span = np.maximum(np.ptp(front, axis=0), drawn.std(axis=0))
    span[span == 0] = 1.0
    lead = (front.max(axis=0) - verdicts.objectives) / span + 0.15
    lead = np.where(verdicts.feasible[:, None], lead.clip(0), 0.0)
    return scalarize(lead.reshape(_DRAWS, -1, objectives).transpose(2, 1, 0), _DIRECTIONS, rng)
