"""Timing and printing that the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def round_times(*jobs: Callable[[], Any], repeats: int) -> np.ndarray:
    """Wall times, a row a job. The jobs take turns, so that a busy moment hits them alike."""
    times = np.empty((len(jobs), repeats))
    for turn in range(repeats):
        for number, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            times[number, turn] = time.perf_counter() - start
    return times


def best_times(*jobs: Callable[[], Any], repeats: int = 3) -> list[float]:
    """Each job's shortest wall time."""
    return round_times(*jobs, repeats=repeats).min(axis=1).tolist()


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
