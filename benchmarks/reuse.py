"""What reuse saves. Usage: python benchmarks/reuse.py [fronts] [ceiling] [scaling] [calculix]."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import header, row, verdict

import optfw as of
from optfw.evaluation.table import minimized
from optfw.numerics.indicators import ReferenceFront

SEEDS = 10
BRACKET = Path(__file__).parents[1] / "studies" / "bracket.toml"


def tapered_beam(root_height: float, tip_height: float, thickness: float) -> dict[str, float]:
    """The bracket by beam theory, so that thousands of evaluations take no time."""
    along = (np.arange(100) + 0.5) / 100
    height, moment = tip_height + (root_height - tip_height) * along, 800 * 400 * along
    curvature = 12 * moment / (210e3 * thickness * height**3)
    return {
        "deflection": float(np.mean(curvature * along) * 400**2),
        "stress": float(np.max(6 * moment / (thickness * height**2))),
    }


def changes(bracket: of.Problem) -> dict[str, of.Problem]:
    """Three changes of the study, each on top of the last."""
    tighter = bracket.replace(constraints={**bracket.constraints, "strength": "stress <= 120"})
    wider = tighter.replace(
        variables=[of.Real("root_height", 20, 80, unit="mm"), *bracket.variables[1:]]
    )
    return {
        "a tighter limit": tighter,
        "a wider bound": wider,
        "a new objective": wider.replace(minimize=["mass", "stress"]),
    }


def by_beam_theory() -> tuple[of.Problem, dict[str, of.Problem]]:
    """The quick bracket, and each of three changes by itself."""
    bracket = of.load_study(BRACKET).problem.replace(model=tapered_beam)
    wider = [of.Real("root_height", 20, 80, unit="mm"), *bracket.variables[1:]]
    return bracket, {
        "a tighter limit": changes(bracket)["a tighter limit"],
        "a wider bound": bracket.replace(variables=wider),
        "a new objective": bracket.replace(minimize=["mass", "stress"]),
    }


def fronts() -> None:
    """Each changed study, from 100 evaluations of the first study and 20 new, or from 100 fresh."""
    bracket, changed = by_beam_theory()
    firsts = [of.optimize(bracket, budget=100, seed=seed) for seed in range(SEEDS)]
    header("change", "100 reused + 20", "100 fresh", "seeds at least as good", "")
    for name, problem in changed.items():
        reused = [
            of.optimize(problem, budget=20, seed=seed, reuse=first, progress=False)
            for seed, first in enumerate(firsts)
        ]
        fresh = [of.optimize(problem, budget=100, seed=seed) for seed in range(SEEDS)]
        found = [minimized(problem, result.front) for result in (*reused, *fresh)]
        best = ReferenceFront.of(np.vstack(found))
        shares = np.array([best.hypervolume(front) for front in found]).reshape(2, SEEDS)
        ours, theirs = np.median(shares, axis=1) / best.hypervolume(best.best)
        wins = int((shares[0] >= shares[1]).sum())
        row(name, f"{ours:.4f}", f"{theirs:.4f}", f"{wins} of {SEEDS}", verdict(ours >= theirs))


def ceiling() -> None:
    """For seed 0, what 20 designs add if they are picked greedily from the best known front."""
    bracket, changed = by_beam_theory()
    first = of.optimize(bracket, budget=100)
    header("change", "100 reused", "+ 20 by auto", "+ 20 from the best known front", "100 fresh")
    for name, problem in changed.items():
        runs = [of.optimize(problem, budget=n, reuse=first, progress=False) for n in (0, 20)]
        runs += [of.optimize(problem, budget=100), of.optimize(problem, "evolve", budget=4000)]
        judged, ours, fresh, dense = (minimized(problem, run.front) for run in runs)
        best, picked = ReferenceFront.of(np.vstack([judged, ours, fresh, dense])), judged
        candidates = best.best[:: max(1, len(best.best) // 150)]
        for _ in range(20):
            picked = max((np.vstack([picked, point]) for point in candidates), key=best.hypervolume)
        whole = best.hypervolume(best.best)
        row(name, *(f"{best.hypervolume(f) / whole:.4f}" for f in (judged, ours, picked, fresh)))


def scaling() -> None:
    """From a run folder to a run folder, with a tighter limit and a narrower bound."""

    def model(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> dict[str, np.ndarray]:
        return {"f": a + c, "g": (1 - a) ** 2 + b, "h": b * c}

    sides = [of.Real(name, 0, 1) for name in "abc"]
    old = of.Problem("box", model, variables=sides, minimize=["f", "g"], vectorized=True)
    new = old.replace(variables=[of.Real("a", 0.1, 1), *sides[1:]], constraints={"h": "h <= 0.5"})
    header("source", "100,000 rows (s)", "1,000,000 rows (s)", "ratio", "")
    with tempfile.TemporaryDirectory() as folder:
        runs = [of.optimize(old, "sobol", budget=n, out=f"{folder}/{n}") for n in (10**5, 10**6)]

        def seconds(source: object) -> float:
            start = time.process_time()
            of.optimize(new, budget=0, reuse=source, out=f"{folder}/new", progress=False)
            spent = time.process_time() - start
            shutil.rmtree(f"{folder}/new")
            return spent

        seconds(runs[0].folder)  # imports
        small, large = (seconds(run.folder) for run in runs)
        row("run folder", small, large, large / small, verdict(large <= 12 * small))


def calculix() -> None:
    """Count the starts of CalculiX, by a script of the same name in front of it."""
    with tempfile.TemporaryDirectory() as folder:
        log, script = Path(folder, "starts"), Path(folder, "ccx")
        script.write_text(f'#!/bin/sh\necho >> "{log}"\nexec "{shutil.which("ccx")}" "$@"\n')
        script.chmod(0o755)
        log.touch()
        os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]
        bracket, last, before = of.load_study(BRACKET).problem, None, 0
        header("study", "budget", "rows", "starts of CalculiX")
        for step, (name, problem) in enumerate({"as shipped": bracket, **changes(bracket)}.items()):
            budget = 20 if last else 100
            result = of.optimize(problem, budget=budget, seed=1, reuse=last, out=f"{folder}/{step}")
            last, starts = result.folder, len(log.read_text())
            row(name, budget, len(result.evaluations), starts - before)
            before = starts
        row("in all", 160, len(result.evaluations), f"{before} ({verdict(before == 160 + 3)})")


if __name__ == "__main__":
    for part in (fronts, ceiling, scaling, calculix):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
