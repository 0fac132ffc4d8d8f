"""Searches of permutations, beside random orders and pymoo's own permutation GA.

Run `python benchmarks/orders.py [BUDGET] [SEEDS] [DRIVER ...]`. Each seed draws another instance.
A figure is the mean gap to the best value that any method found for the instance, as a percentage
of the distance from that value to the mean of random orders.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import optfw as of

Cost = Callable[[np.ndarray], np.ndarray]


def distances(size: int, rng: np.random.Generator) -> np.ndarray:
    points = rng.random((size, 2))
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2))


def tour(size: int, rng: np.random.Generator) -> Cost:
    between = distances(size, rng)
    return lambda order: between[order, np.roll(order, 1, axis=1)].sum(axis=1)


def assignment(size: int, rng: np.random.Generator) -> Cost:
    costs = rng.random((size, size))
    return lambda order: costs[np.arange(size), order].sum(axis=1)


def quadratic_assignment(size: int, rng: np.random.Generator) -> Cost:
    between, flow = distances(size, rng), rng.random((size, size)) ** 4
    return lambda order: (flow[order[:, :, None], order[:, None, :]] * between).sum(axis=(1, 2))


def schedule(size: int, rng: np.random.Generator) -> Cost:
    """Weighted tardiness on one machine."""
    time, weight, due = rng.random((3, size)) * [[1], [1], [0.35 * size]]
    return lambda o: (weight[o] * np.maximum(time[o].cumsum(axis=1) - due[o], 0)).sum(axis=1)


def with_optfw(cost: Cost, size: int, driver: str, budget: int, seed: int) -> float:
    problem = of.Problem(
        "orders",
        lambda order: {"cost": cost(np.asarray(order))},
        variables=[of.Permutation("order", range(size))],
        minimize="cost",
        vectorized=True,
    )
    return float(of.optimize(problem, driver, budget=budget, seed=seed).front["cost"].min())


def with_pymoo(cost: Cost, size: int, population: int, budget: int, seed: int) -> float:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    class Orders(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray], **_: object) -> None:
            out["F"] = cost(x.astype(int))

    algorithm = GA(population, PermutationRandomSampling(), crossover=OrderCrossover())
    algorithm.mating.mutation = InversionMutation()
    shape = Orders(n_var=size, xl=0, xu=size - 1, vtype=int)
    return float(minimize(shape, algorithm, ("n_eval", budget), seed=seed).F[0])


def main(budget: int, seeds: int, drivers: list[str]) -> None:
    gaps = {}
    for family in (tour, assignment, quadratic_assignment, schedule):
        for size in (12, 24):
            rows = []
            for seed in range(seeds):
                rng = np.random.default_rng(seed)
                cost = family(size, rng)
                random = cost(rng.random((budget, size)).argsort(axis=1))
                found = pd.Series(
                    {name: with_optfw(cost, size, name, budget, seed) for name in drivers}
                    | {f"pymoo GA {n}": with_pymoo(cost, size, n, budget, seed) for n in (20, 100)}
                    | {"random": random.min()}
                )
                rows.append(100 * (found - found.min()) / (random.mean() - found.min()))
            gaps[f"{family.__name__} {size}"] = pd.DataFrame(rows).mean()
    print(pd.DataFrame(gaps).T.round(1).to_string())


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:3]]
    main(*numbers, *(2000, 5)[len(numbers) :], drivers=sys.argv[3:] or ["auto", "nsga2"])
