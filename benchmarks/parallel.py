"""Workers and Dask beside one process. Usage: python benchmarks/parallel.py (eight minutes)."""

import multiprocessing
import tempfile
import time
from functools import partial
from typing import Any

from distributed import Client, LocalCluster
from timing import best_times, header, row, verdict

import optfw as of


def model(x: float, y: float, kind: str, size: float) -> dict[str, float]:
    start = time.perf_counter()
    if kind == "compute":
        sum(k * k for k in range(int(size)))
    elif kind == "sleep":
        time.sleep(size)
    elif kind == "uneven":  # from a tenth of the longest to the longest, evenly in the logarithm
        time.sleep(size * 10 ** -((1e4 * (x + 2 * y) * 0.618034) % 1))
    return {"f": x, "g": 1 - x**0.5 + y, "busy": (time.perf_counter() - start) * (kind != "none")}


def run(kind: str, size: float, driver: str, budget: int, **where: Any) -> tuple[Any, float]:
    """The evaluations of a stored run, and its wall time with the start of the workers."""
    problem = of.Problem(
        "load",
        model,
        variables=[of.Real("x", 0, 1), of.Real("y", 0, 1)],
        parameters={"kind": kind, "size": size},
        minimize=["f", "g"],
    )
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        table = of.optimize(problem, driver, budget=budget, out=out, **where).evaluations
        return table, time.perf_counter() - start


def same_rows(client: Client) -> None:
    header("driver, batches of 8", "1, 2 and 8 workers and Dask give the rows of one process")
    places = [{"workers": 1}, {"workers": 2}, {"workers": 8}, {"scheduler": client}]
    for driver in ("nsga2", "bayesian", "auto"):
        alone, *others = (run("none", 0, driver, 150, batch_size=8, **p)[0] for p in [{}, *places])
        row(f"`{driver}`", verdict(all(alone.equals(other) for other in others)))


def coordinator_cost(client: Client) -> None:
    """The coordinator's own processor time bounds how many workers it can keep busy."""
    header("coordinator, journalled", "ms an evaluation", "workers fed at 1 s each", "at 1 min")
    for label, where in (("2 workers", {"workers": 2}), ("Dask", {"scheduler": client})):
        start = time.process_time()
        count = len(run("none", 0, "nsga2", 3000, **where)[0])
        cost = (time.process_time() - start) / count
        row(f"`nsga2`, {label}", 1e3 * cost, f"{1 / cost:,.0f}", f"{60 / cost:,.0f}")


def bare_pool(loops: float, count: int) -> None:
    """The same calls with no search and no journal: the most that two processes can give here."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.starmap(model, [(0, 0, "compute", loops)] * count, chunksize=1)


def speed_up() -> None:
    loops = 0.05 * 1e6 / min(model(0, 0, "compute", 1e6)["busy"] for _ in range(5))
    search = partial(run, "compute", loops, "nsga2", 600)
    alone, shared, bare = best_times(
        search, partial(search, workers=2), partial(bare_pool, loops, 600), repeats=2
    )
    header(
        "600 evaluations of 50 ms", "one process (s)", "2 workers (s)", "speed-up", "at least", ""
    )
    row("`nsga2`", alone, shared, alone / shared, 1.8, verdict(alone / shared >= 1.8))
    row("a bare `multiprocessing.Pool`", alone, bare, alone / bare, "", "")


def utilization() -> None:
    header("16 workers", "evaluations", "utilization", "at least", "")
    for kind, size, label in (("sleep", 1, "1 s each"), ("uneven", 2.5, "0.25 to 2.5 s")):
        for driver in ("nsga2", "grid"):
            table, seconds = run(kind, size, driver, 1000, workers=16)
            share = table["busy"].sum() / (16 * seconds)
            target = ["85 %", verdict(share >= 0.85)] if kind == "sleep" else ["", ""]
            row(f"`{driver}`, {label}", len(table), f"{100 * share:.0f} %", *target)


def main() -> None:
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        same_rows(client)
        coordinator_cost(client)
    speed_up()
    utilization()


if __name__ == "__main__":
    main()
