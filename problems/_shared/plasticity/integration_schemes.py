"""Stress integration over one straight segment of a history. Deviators are Mandel vectors."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from optfw_problems._shared.plasticity.material import SHAPE_CONSTANT, Material
from optfw_problems._shared.plasticity.mroz import Surfaces, exit_fraction

_MOST_NEWTON_STEPS = 25
_MOST_SUBSTITUTIONS = 500
_MOST_HALVINGS = 20


class Scheme(ABC):
    """A state is the rows Y_i, then Bower's second backstresses, then the plastic strain.

    The stress deviator is the elastic trial less `relief` @ plastic strain.
    """

    def __init__(self, material: Material, relief: np.ndarray) -> None:
        self._material, self._relief = material, relief
        self._c, self._r = np.array(material.c), np.array(material.r)
        self._terms = len(material.c)
        self._bower = material.bower_ratio if material.rule == "bower" else 0.0
        self._state = np.zeros((self._terms * (2 if self._bower else 1) + 1, 6))

    @abstractmethod
    def follow(self, start: np.ndarray, change: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        """Move the trial deviator by `change`, yielding the state after each equal step."""

    def backstresses(self, states: np.ndarray) -> np.ndarray:
        """α_i from stacked states."""
        return states[:, : self._terms] * self._r[:, None]

    def _overstress(self, trial: np.ndarray, state: np.ndarray) -> np.ndarray:
        """S - α."""
        return trial - self._relief @ state[-1] - self._r @ state[: self._terms]


class RateScheme(Scheme):
    """A scheme for the rules that have a recovery function."""

    def __init__(self, material: Material, relief: np.ndarray) -> None:
        super().__init__(material, relief)
        self._recovery_of_term = material.recovery()

    def _recovery(self, sizes: np.ndarray, normal: np.ndarray) -> np.ndarray:
        norms = np.sqrt((sizes * sizes).sum(axis=1)).tolist()
        return np.array(list(map(self._recovery_of_term, norms, (sizes @ normal).tolist())))


class Converged(RateScheme):
    """The rate equations under error control, by LSODA; the steps are only where it reports."""

    def follow(self, start: np.ndarray, change: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        from scipy.integrate import odeint

        offset = self._overstress(start, self._state)
        onset = exit_fraction(offset, change, self._material.radius, np.dot)
        # Once a straight segment yields, it does not unload again.
        plastic = [t for t in np.arange(1, steps + 1) / steps if t > onset + 1e-12]
        yield from [self._state] * (steps - len(plastic))
        if not plastic:
            return
        tolerances = np.full(self._state.shape, 1e-8)
        tolerances[-1] = 1e-11
        path, report = odeint(
            self._rates,
            self._state.ravel(),
            [onset, *plastic],
            args=(start, change),
            rtol=1e-7,
            atol=tolerances.ravel(),
            mxstep=50_000,
            full_output=True,
        )
        if report["message"] != "Integration successful.":
            raise ArithmeticError(f"the rate equations did not converge: {report['message']}")
        states = path[1:].reshape(-1, *self._state.shape)
        self._state = states[-1]
        yield from states

    def _rates(
        self, values: np.ndarray, t: float, start: np.ndarray, change: np.ndarray
    ) -> np.ndarray:
        state, m = values.reshape(-1, 6), self._terms
        normal = self._overstress(start + t * change, state)
        normal /= (normal @ normal) ** 0.5
        rates = np.empty_like(state)
        if self._bower:
            recovered = state[:m] - state[m:-1]
            rates[m:-1] = self._bower * self._c[:, None] * recovered
        else:
            recovered = self._recovery(state[:m], normal)[:, None] * state[:m]
        rates[:m] = self._c[:, None] * (normal - recovered)
        rates[-1] = normal
        modulus = (self._r @ rates[:m] + self._relief @ normal) @ normal
        return rates.ravel() * (max(change @ normal, 0.0) / max(modulus, 1e-9))


class BackwardEuler(RateScheme):
    """Fırat's scheme: first order, with the factors θ_i found by successive substitution.

    Newton steps in Δp reach the same state in far fewer iterations, so they are tried first. A
    step on which the paper's plain substitution fails too is halved.
    """

    def __init__(self, material: Material, relief: np.ndarray) -> None:
        super().__init__(material, relief)
        self._stiffnesses, self._axes = np.linalg.eigh(relief)
        self._strained = bool(relief.any())
        # W grows as this power of θ; allowing for it keeps θ from oscillating at a large χ.
        self._power = 1 + (material.chi if SHAPE_CONSTANT.get(material.rule) == "chi" else 0)

    def follow(self, start: np.ndarray, change: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        offset = self._overstress(start, self._state)
        onset = exit_fraction(offset, change, self._material.radius, np.dot)
        for step in range(1, steps + 1):
            if step / steps > onset:
                self._step(start + step / steps * change, change / steps, _MOST_HALVINGS)
            yield self._state

    def _step(self, trial: np.ndarray, change: np.ndarray, halvings: int) -> None:
        for newton in (True, False):
            if (state := self._solve(trial, newton)) is not None:
                self._state = state
                return
        if not halvings:
            raise ArithmeticError("backward Euler did not converge, even in very small steps")
        self._step(trial - change / 2, change / 2, halvings - 1)
        self._step(trial, change / 2, halvings - 1)

    def _solve(self, trial: np.ndarray, newton: bool) -> np.ndarray | None:
        c, r, m, radius = self._c, self._r, self._terms, self._material.radius
        offset = self._overstress(trial, self._state)
        if offset @ offset <= radius * radius * (1 + 1e-12):
            return self._state
        old, old_seconds = self._state[:m], self._state[m:-1]
        stress = offset + r @ old
        normal = offset / (offset @ offset) ** 0.5
        theta, dp = np.ones(m), 0.0
        for _ in range(_MOST_NEWTON_STEPS if newton else _MOST_SUBSTITUTIONS):
            flow = (c * dp)[:, None]
            if self._bower:  # with the new second backstress eliminated
                recovery = 1 / (1 + self._bower * c * dp)
                base = old + flow * recovery[:, None] * old_seconds
            else:
                base = old
                recovery = self._recovery(theta[:, None] * (old + flow * normal), normal)
            lost = c * dp * recovery
            gain = 1 / (1 + self._power * lost)
            shift = gain * (1 - theta * (1 + lost))
            theta = theta + shift
            x, secant = stress - (theta * r) @ base, (theta * r) @ c
            normal, given = self._normal(x, radius + dp * secant, dp)
            sizes = theta[:, None] * (base + flow * normal)
            seconds, lead = old_seconds, sizes
            if self._bower:
                seconds = recovery[:, None] * (old_seconds + self._bower * flow * sizes)
                lead = sizes - seconds
            tangent = (gain * r * c) @ (1 - recovery * (lead @ normal)) + given
            excess = x @ normal - radius - dp * (secant + given)
            correction = excess / (tangent if newton and tangent > 0 else secant + given)
            if dp and abs(correction) <= 1e-9 * dp + 1e-16 and shift @ shift < 1e-14:
                return np.concatenate([sizes, seconds, [self._state[-1] + dp * normal]])
            dp = min(max(dp + correction, dp / 4), 4 * dp or 1.0, 10.0)
        return None

    def _normal(self, x: np.ndarray, size: float, dp: float) -> tuple[np.ndarray, float]:
        """The n for which x = size n + dp relief n, and the relief along it."""
        if not self._strained:
            return x / (x @ x) ** 0.5, 0.0
        normal = self._axes @ (x @ self._axes / (size + dp * self._stiffnesses))
        normal /= (normal @ normal) ** 0.5
        return normal, normal @ self._relief @ normal


class Mroz(Scheme):
    """Mroz's finite steps, none longer in trial stress than `longest_step`."""

    def __init__(self, material: Material, relief: np.ndarray, longest_step: float) -> None:
        super().__init__(material, relief)
        self._surfaces = Surfaces(material, np.zeros(6), np.dot)
        self._longest_step = longest_step

    def follow(self, start: np.ndarray, change: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        surfaces = self._surfaces
        parts = 1 + int(np.linalg.norm(change) / steps / self._longest_step)
        for _ in range(steps):
            surfaces.load(change / steps, parts, self._relief.dot if self._relief.any() else None)
            yield np.array([*surfaces.centres, surfaces.plastic_strain])

    def backstresses(self, states: np.ndarray) -> np.ndarray:
        """The offset of each surface from the next; they add up to the yield surface's centre."""
        return states[:, :-2] - states[:, 1:-1]
