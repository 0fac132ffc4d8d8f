"""The cost of a design in a batch, beside one design at a time.

Usage: python benchmarks/problem_cost.py
"""

from functools import partial

import numpy as np
from timing import best_times, header, row, verdict

import optfw as of

# problem: (batch size, the most milliseconds a design)
TARGETS = {
    "harvester-linkage": (1000, None),
    "spatial-dwell": (1000, 0.1),
    "variable-stroke": (1000, 0.1),
    "path-generator": (1000, 0.1),
    "drill-press": (1000, 0.01),
    "spindle-chatter": (100, 5),
    "barrel-modal": (100, 2),
    "cyclic-plasticity": (100, 5),
    "steel-ratcheting": (100, 5),
}
SINGLES = 20


def one_at_a_time(problem: of.Problem, x: np.ndarray) -> None:
    for design in x[:SINGLES]:
        problem.evaluator(design[None])


def main() -> None:
    header(
        "problem", "batch", "random (ms)", "searched (ms)", "singly (ms)", "ratio", "at most", ""
    )
    for name, (size, target) in TARGETS.items():
        problem = of.get_problem(name)
        # Random mechanisms often cannot assemble and cost little; those of a search mostly can.
        searched = of.optimize(problem, "evolve", budget=3 * size).evaluations.tail(size)
        x = problem.space.encode(searched)
        random = problem.space.sample(size, np.random.default_rng(0))
        jobs = [partial(problem.evaluator, designs) for designs in (random, x)]
        times = best_times(*jobs, partial(one_at_a_time, problem, x))
        random_ms, searched_ms, single_ms = 1e3 * np.array(times) / [size, len(x), SINGLES]
        met = [target, verdict(max(random_ms, searched_ms) <= target)] if target else ["", ""]
        row(f"`{name}`", size, random_ms, searched_ms, single_ms, searched_ms / single_ms, *met)


if __name__ == "__main__":
    main()
