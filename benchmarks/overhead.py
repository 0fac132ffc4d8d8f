"""What the framework costs, beside the bare libraries.

Usage: python benchmarks/overhead.py (it needs pygmo)
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from timing import header, round_times, row, verdict

import optfw as of
from optfw.drivers import Grid

ROUNDS = 9
SPRING = of.get_problem("spring")
GRID_LEVELS = {"wire_diameter": 1000, "coil_diameter": 625}  # times 16 coil counts: 10^7
NAMES = [f"x{k}" for k in range(10)]


def trivial_model(**x: np.ndarray) -> dict[str, np.ndarray]:
    return {"f": x["x0"], "g": 1 - x["x0"] + x["x1"]}


TRIVIAL = of.Problem(
    "trivial",
    trivial_model,
    variables=[of.Real(name, 0, 1) for name in NAMES],
    minimize=["f", "g"],
    vectorized=True,
)


def bare_spring(wire: Any, coil: Any, coils: Any) -> tuple[list[Any], list[Any]]:
    """The same model function, with its objectives and constraints written out by hand."""
    p = SPRING.parameters
    taken = {name: p[name] for name in SPRING.evaluator.caller.arguments if name in p}
    out = SPRING.model(wire_diameter=wire, coil_diameter=coil, active_coils=coils, **taken)
    excess = [
        p["target_deflection"] * (1 - p["deflection_tolerance"]) - out["deflection"],
        out["deflection"] - p["target_deflection"] * (1 + p["deflection_tolerance"]),
        p["min_frequency"] - out["frequency"],
        wire / 10 - out["coil_clearance"],
        out["shear_stress"] - p["design_stress"],
        out["solid_stress"] - p["solid_stress_limit"],
        out["required_hole"] - p["hole_diameter"],
        p["min_index"] - out["spring_index"],
        out["spring_index"] - p["max_index"],
    ]
    return [out["mass"], out["shear_stress"]], excess


def pymoo_trivial(budget: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Trivial(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            out["F"] = np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])

    minimize(Trivial(n_var=len(NAMES), n_obj=2, xl=0, xu=1), NSGA2(), ("n_eval", budget), seed=0)


def pygmo_trivial(budget: int) -> None:
    import pygmo

    class Trivial:
        def batch_fitness(self, flat: np.ndarray) -> np.ndarray:
            x = flat.reshape(-1, len(NAMES))
            return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]]).ravel()

        fitness = batch_fitness

        def get_bounds(self) -> tuple[list[int], list[int]]:
            return [0] * len(NAMES), [1] * len(NAMES)

        def get_nobj(self) -> int:
            return 2

    in_batches = pygmo.bfe(pygmo.member_bfe())
    nsga2 = pygmo.nsga2(gen=budget // 100 - 1, seed=0)
    nsga2.set_bfe(in_batches)
    pygmo.algorithm(nsga2).evolve(pygmo.population(Trivial(), 100, b=in_batches, seed=0))


def pymoo_mixed_spring(budget: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core import mixed
    from pymoo.core.problem import Problem
    from pymoo.core.variable import Integer, Real
    from pymoo.optimize import minimize

    variables = {
        v.name: (Integer if isinstance(v, of.Integer) else Real)(bounds=(v.low, v.high))
        for v in SPRING.variables
    }

    class Spring(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            f, g = bare_spring(*(np.array([design[name] for design in x]) for name in variables))
            out["F"], out["G"] = np.column_stack(f), np.column_stack(g)

    unique = mixed.MixedVariableDuplicateElimination
    algorithm = NSGA2(
        sampling=mixed.MixedVariableSampling(),
        mating=mixed.MixedVariableMating(eliminate_duplicates=unique()),
        eliminate_duplicates=unique(),
    )
    minimize(Spring(vars=variables, n_obj=2, n_ieq_constr=9), algorithm, ("n_eval", budget), seed=0)


def numpy_grid(chunk: int = 65_536) -> int:
    """The size of the grid's front, by a plain loop in chunks of the driver's size."""
    axes = [np.linspace(1.27, 2.54, 1000), np.linspace(7.62, 15.24, 625), np.arange(5, 21)]
    front = np.empty((0, 5))
    for start in range(0, 10**7, chunk):
        places = np.unravel_index(np.arange(start, min(start + chunk, 10**7)), (1000, 625, 16))
        x = [axis[place] for axis, place in zip(axes, places, strict=True)]
        objectives, excess = bare_spring(*x)
        feasible = np.all([value <= 1e-9 for value in excess], axis=0)
        if feasible.any():
            front = np.vstack([front, np.column_stack([c[feasible] for c in objectives + x])])
            front = front[moocore.is_nondominated(front[:, :2], keep_weakly=True)]
    return len(front)


def optfw_grid() -> int:
    return len(of.optimize(SPRING, Grid(levels=GRID_LEVELS, keep="front")).front)


def search(problem: of.Problem, driver: str, budget: int, stored: bool = False) -> None:
    with tempfile.TemporaryDirectory() as out:
        _ = of.optimize(problem, driver, budget=budget, out=out if stored else None).evaluations


def command(*words: object) -> str:
    return subprocess.check_output([str(word) for word in words], text=True)


def compare(what: str, ours: Any, peer: Any, target: float) -> None:
    report(what, *round_times(ours, peer, repeats=ROUNDS), target=target)


def report(what: str, ours: np.ndarray, peer: np.ndarray, target: float | None = None) -> None:
    """The median of the ratios within rounds, since a machine's speed drifts between them."""
    low, ratio, high = np.quantile(ours / peer, [0.25, 0.5, 0.75])
    met = [target, verdict(ratio <= target)] if target else ["", ""]
    row(what, ratio, f"{low:.3g} to {high:.3g}", *met)


def evolve_rows() -> None:
    own: list[float] = []

    def evolve() -> None:
        own.append(of.optimize(TRIVIAL, "evolve", budget=20_000).record["seconds"]["driver"])

    peers = partial(pymoo_trivial, 20_000), partial(pygmo_trivial, 20_000)
    longer = partial(of.optimize, TRIVIAL, "evolve", budget=200_000)
    whole, pymoo, pygmo, long = round_times(evolve, *peers, longer, repeats=ROUNDS)
    report(
        "`evolve`'s own time / pymoo's NSGA-II, trivial model, 20,000 evaluations",
        np.array(own),
        pymoo,
        0.25,
    )
    report("the same, with the runner and the model", whole, pymoo)
    report("that whole run / pygmo's NSGA-II", whole, pygmo)
    report("`evolve`, 200,000 / 20,000 evaluations", long, whole, 12)


def main() -> None:
    assert optfw_grid() == numpy_grid()
    header("optfw / peer", "ratio", "quartiles", "at most", "")
    compare(
        "`nsga2` / bare pymoo, trivial model, 20,000 evaluations",
        partial(search, TRIVIAL, "nsga2", 20_000),
        partial(pymoo_trivial, 20_000),
        1.25,
    )
    compare(
        "`nsga2` / pymoo's mixed-variable NSGA-II, `spring`, 10,000 evaluations",
        partial(search, SPRING, "nsga2", 10_000),
        partial(pymoo_mixed_spring, 10_000),
        0.5,
    )
    evolve_rows()
    compare(
        "`grid`, 10^7 springs, front kept / numpy and moocore loop", optfw_grid, numpy_grid, 1.5
    )
    for driver, budget in (("nsga2", 10_000), ("sobol", 100_000)):
        compare(
            f"`{driver}`, stored, {10 * budget:,} / {budget:,} evaluations",
            partial(search, SPRING, driver, 10 * budget, stored=True),
            partial(search, SPRING, driver, budget, stored=True),
            12,
        )
    compare(
        "`optfw --help` / `import pandas`",
        partial(command, Path(sys.executable).with_name("optfw"), "--help"),
        partial(command, sys.executable, "-c", "import pandas"),
        1,
    )
    peak = int(command(sys.executable, __file__, "--grid-memory")) / 1024
    print(f"\nPeak memory of the 10^7 grid: {peak:.0f} MB (under 500: {verdict(peak < 500)})")


if __name__ == "__main__":
    if sys.argv[1:] == ["--grid-memory"]:
        optfw_grid()
        print(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    else:
        main()
