"""Modes from outputs alone: the covariance-driven, reference-based stochastic subspace method."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

# Stabilisation criteria: within these limits, a pole is the same at the next model order.
SAME_FREQUENCY, SAME_DAMPING, SAME_SHAPE = 0.01, 0.05, 0.98
MOST_DAMPING = 0.2
FEWEST_ORDERS = 5


class Poles(NamedTuple):
    """Frequencies in Hz, lowest first, their damping ratios, and complex shapes as columns."""

    frequency: np.ndarray
    damping: np.ndarray
    shapes: np.ndarray


class Mode(NamedTuple):
    """The medians of a group of stable poles, and at how many orders it was seen."""

    frequency: float
    damping: float
    shape: np.ndarray
    orders: int


def observability(record: np.ndarray, references: Sequence[int], block_rows: int) -> np.ndarray:
    """U·Σ^½ of the block Hankel matrix of correlations. Its first n columns are O at order n."""
    y = record - record.mean(axis=0)
    reference, count = y[:, list(references)], len(y)
    correlations = [y[k:].T @ reference[:-k] / (count - k) for k in range(1, 2 * block_rows)]
    hankel = np.block([correlations[row : row + block_rows] for row in range(block_rows)])
    u, sigma, _ = np.linalg.svd(hankel, full_matrices=False)
    return u * np.sqrt(sigma)


def poles_at(observed: np.ndarray, channels: int, order: int, rate: float) -> Poles:
    """The oscillating poles of the state-space model of one order."""
    o = observed[:, :order]
    mu, psi = np.linalg.eig(np.linalg.pinv(o[:-channels]) @ o[channels:])
    kept = np.flatnonzero(mu.imag > 0)
    kept = kept[np.argsort(np.abs(np.log(mu[kept])))]
    lam = rate * np.log(mu[kept])
    return Poles(np.abs(lam) / (2 * np.pi), -lam.real / np.abs(lam), o[:channels] @ psi[:, kept])


def mac(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The modal assurance criterion between each column of one matrix and each of another."""
    norms = np.outer(*(np.sum(np.abs(shapes) ** 2, axis=0) for shapes in (first, second)))
    return np.abs(first.conj().T @ second) ** 2 / np.maximum(norms, np.finfo(float).tiny)


def stable_poles(by_order: Mapping[int, Poles]) -> dict[int, np.ndarray]:
    """For each order, the mask of its poles that the order before it has too."""
    stable, before = {}, None
    for order, poles in by_order.items():
        stable[order] = np.zeros(len(poles.frequency), dtype=bool)
        if before is not None:
            frequency, damping = poles.frequency[:, None], poles.damping[:, None]
            stable[order] = (
                (damping > 0)
                & (damping < MOST_DAMPING)
                & (np.abs(before.frequency - frequency) <= SAME_FREQUENCY * frequency)
                & (np.abs(before.damping - damping) <= SAME_DAMPING * damping)
                & (mac(poles.shapes, before.shapes) >= SAME_SHAPE)
            ).any(axis=1)
        before = poles
    return stable


def stable_modes(by_order: Mapping[int, Poles], stable: Mapping[int, np.ndarray]) -> list[Mode]:
    """The groups of stable poles that lie within 1 % in frequency and recur at enough orders."""
    left = [(order, i) for order, mask in stable.items() for i in np.flatnonzero(mask)]
    modes = []
    while left:
        frequency = np.array([by_order[order].frequency[i] for order, i in left])
        close = np.abs(frequency / frequency[:, None] - 1) <= SAME_FREQUENCY
        # The densest group first, so that a stray pole cannot split one.
        members = close[close.sum(axis=1).argmax()]
        group = [pole for pole, member in zip(left, members, strict=True) if member]
        left = [pole for pole, member in zip(left, members, strict=True) if not member]
        orders = len({order for order, _ in group})
        if orders >= FEWEST_ORDERS:
            median = float(np.median(frequency[members]))
            damping = float(np.median([by_order[order].damping[i] for order, i in group]))
            order, i = group[int(np.abs(frequency[members] - median).argmin())]
            modes.append(Mode(median, damping, by_order[order].shapes[:, i], orders))
    return sorted(modes, key=lambda mode: mode.frequency)
