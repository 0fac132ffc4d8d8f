"""Timing and printing that the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any


def best_times(*jobs: Callable[[], Any], repeats: int = 3) -> list[float]:
    """Each job's shortest wall time. The jobs take turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for number, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[number] = min(best[number], time.perf_counter() - start)
    return best


def row(*cells: object) -> None:
    """One line of a Markdown table."""
    texts = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def header(*titles: str) -> None:
    """The head of a Markdown table."""
    print()
    row(*titles)
    row(*["---"] * len(titles))


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
