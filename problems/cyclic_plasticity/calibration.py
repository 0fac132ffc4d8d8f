"""Least squares within one rule and one number of terms, where a global search converges slowly."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import Design, listed, one_of, positive, whole
from optfw_problems._shared.plasticity.material import ALL_RULES, SHAPE_CONSTANT, Q
from optfw_problems._shared.plasticity.uniaxial import cyclic_curve
from optfw_problems.cyclic_plasticity import model
from optfw_problems.cyclic_plasticity.data import Data, data_of
from optfw_problems.cyclic_plasticity.export import export, new_study_path

_MOST_ITERATIONS = 40
_STARTING_SHAPES = {"chi": 1.0, "kappa_ratio": 0.1, "bower_ratio": 0.03}


def polish(
    problem: of.Problem,
    design: Design,
    *,
    ratchet_weight: float = 1.0,
    study: str | None = None,
) -> of.Findings:
    """Improve a design's constants by least squares, keeping its rule and number of terms.

    It minimises curve_error² + (ratchet_weight × ratchet_error)², within the variables' bounds.
    The best fit's constants are exported, `study` as in the analysis export.
    """
    if study is not None:
        new_study_path(study)
    fit = _Fit(problem, design, ratchet_weight)
    polished = fit.solve(dict(design))
    table = _table(problem, [dict(design), polished])
    table.insert(0, "design", ["given", "polished"])
    before, after = (_errors(row) for _, row in table.iterrows())
    exported = export(problem, polished, study=study)
    return of.Findings(
        f"From {before} to {after}. {exported.text}",
        values=polished,
        tables={"designs": table, **exported.tables},
    )


def calibrate(
    problem: of.Problem,
    design: Design,
    *,
    rules: Sequence[str] | None = None,
    terms: Sequence[int] | None = None,
    ratchet_weight: float = 1.0,
    study: str | None = None,
) -> of.Findings:
    """Fit each rule with each number of terms (by default 1 to 3) by least squares; best first.

    It minimises curve_error² + (ratchet_weight × ratchet_error)², within the variables' bounds.
    The best fit's constants are exported, `study` as in the analysis export.
    """
    if study is not None:
        new_study_path(study)
    fit = _Fit(problem, design, ratchet_weight)
    names = fit.levels("rule") if rules is None else listed("rules", rules)
    names = [one_of("rule", name, ALL_RULES) for name in names]
    counts = fit.levels("n_terms")[:3] if terms is None else listed("terms", terms)
    counts = [whole("terms", count, 1, model.MOST_TERMS) for count in counts]
    starts = [{**design, "rule": rule, "n_terms": count} for rule in names for count in counts]
    designs = [fit.solve(fit.first_guess(start)) for start in starts]
    table = _table(problem, designs)
    table["weighted_error"] = [float(np.linalg.norm(fit.residuals(each))) for each in designs]
    table = table.sort_values(["feasible", "weighted_error"], ascending=[False, True])
    best = table.iloc[0]
    text = f"Best: {best['rule']} with n_terms = {best['n_terms']}, at {_errors(best)}."
    if not best["feasible"]:
        text += " No fit meets the constraints."
    if bounded := fit.at_bounds(designs[table.index[0]]):
        text += f" At a bound: {', '.join(bounded)}; a study can widen it."
    exported = export(problem, designs[table.index[0]], study=study)
    return of.Findings(
        f"{text} {exported.text}",
        values=designs[table.index[0]],
        tables={"fits": table.reset_index(drop=True), **exported.tables},
    )


class _Fit:
    """A problem's data and bounds. Only constants that are Real variables move."""

    def __init__(self, problem: of.Problem, design: Design, weight: float) -> None:
        self._weight = positive("ratchet_weight", weight)
        self._fixed = {**problem.parameters, **design}
        self._variables = {variable.name: variable for variable in problem.variables}
        self._bounds = {
            v.name: (v.low, v.high) for v in problem.variables if isinstance(v, of.Real)
        }
        self.data: Data = data_of(self._fixed)

    def levels(self, name: str) -> list[Any]:
        """The values that the problem lets a variable take."""
        variable = self._variables.get(name)
        if isinstance(variable, of.Integer):
            return list(range(variable.low, variable.high + 1))
        return list(getattr(variable, "values", [self._fixed[name]]))

    def residuals(self, design: Design) -> np.ndarray:
        """Scaled so that their norm is the weighted error."""
        material = model.material_of({**self._fixed, **design})
        curve = model.curve_residuals(material, self.data)
        parts = [curve / math.sqrt(len(curve))]
        if self.data.tests:
            points = sum(len(test.cycles) for test in self.data.tests)
            tests = np.full(points, 1e6)  # a large penalty residual, so that the solver steps back
            if model.strength_margin(material, self.data) >= model.LEAST_MARGIN:
                tests = model.ratchet_residuals(material, self.data)
            parts.append(self._weight * tests / math.sqrt(points))
        return np.concatenate(parts)

    def first_guess(self, design: Design) -> Design:
        """Terms that saturate at strains spread over the curve's, sized to fit it."""
        from scipy.optimize import lsq_linear

        strain, stress = self.data.curve
        count, largest = design["n_terms"], strain.max()
        smallest = max(strain[strain > 0].min(), largest / 100)
        spread = np.geomspace(1.5 * largest, smallest, 2 * count + 1)[1::2]
        guess = {f"log_c{i}": -math.log10(Q * e) for i, e in enumerate(spread, 1)}
        design = self._moved(design, guess | _STARTING_SHAPES)
        material = model.material_of({**self._fixed, **design})
        shapes = [
            cyclic_curve(replace(material, c=(c,), r=(1.0,)), strain) - material.yield_stress
            for c in material.c
        ]
        basis = np.column_stack([np.ones_like(strain), *shapes])
        sizes = lsq_linear(basis, stress, (stress.max() / 100, np.inf)).x
        names = ["yield_stress", *(f"r{i + 1}" for i in range(count))]
        return self._moved(design, dict(zip(names, sizes, strict=True)))

    def solve(self, design: Design) -> Design:
        """The nearest minimum."""
        from scipy.optimize import least_squares

        names = self._free(design)
        if not names:
            return design
        low, high = np.array([self._bounds[name] for name in names]).T

        # Each constant runs from 1 to 2, so that a relative step is a share of its range.
        def design_at(x: np.ndarray) -> Design:
            return self._moved(design, dict(zip(names, low + (x - 1) * (high - low), strict=True)))

        start = self._strong_enough(design)
        x = np.clip(1 + (np.array([start[name] for name in names]) - low) / (high - low), 1, 2)
        found = least_squares(
            lambda x: self.residuals(design_at(x)),
            np.clip(x, 1 + 1e-4, 2 - 1e-4),
            bounds=(1, 2),
            diff_step=1e-5,
            ftol=1e-4,
            max_nfev=_MOST_ITERATIONS,
        )
        return min(
            design_at(found.x), design_at(x), key=lambda d: np.linalg.norm(self.residuals(d))
        )

    def at_bounds(self, design: Design) -> list[str]:
        """The stresses and rates that the fit would take further."""
        return [
            name
            for name in self._free(design)
            if name not in _STARTING_SHAPES
            and min(abs(design[name] - end) for end in self._bounds[name])
            < 1e-3 * np.ptp(self._bounds[name])
        ]

    def _free(self, design: Design) -> list[str]:
        values = {**self._fixed, **design}
        terms = range(1, len(model.material_of(values).c) + 1)
        names = ["yield_stress", *(f"{kind}{i}" for kind in ("log_c", "r") for i in terms)]
        return [n for n in (*names, SHAPE_CONSTANT.get(values["rule"], "")) if n in self._bounds]

    def _strong_enough(self, design: Design) -> Design:
        """A start that collapses in a test has no gradient, so raise its stresses."""
        stresses = [name for name in self._free(design) if name.startswith(("r", "yield"))]
        for _ in range(50 if self.data.tests else 0):
            material = model.material_of({**self._fixed, **design})
            if model.strength_margin(material, self.data) > 5 * model.LEAST_MARGIN:
                break
            design = self._moved(design, {name: 1.05 * design[name] + 1 for name in stresses})
        return design

    def _moved(self, design: Design, values: Mapping[str, float]) -> Design:
        free = {name: value for name, value in values.items() if name in self._bounds}
        return dict(design) | {
            k: float(min(max(v, self._bounds[k][0]), self._bounds[k][1])) for k, v in free.items()
        }


def _table(problem: of.Problem, designs: list[Design]) -> DataFrame:
    import pandas as pd

    table = problem.evaluate(pd.DataFrame(designs))
    first = ["rule", "n_terms", "curve_error", "ratchet_error", "feasible"]
    variables = [variable.name for variable in problem.variables]
    return table[[name for name in dict.fromkeys(first + variables) if name in table]].copy()


def _errors(row: Any) -> str:
    ratcheting = (
        f" and {row['ratchet_error']:.3g} % in ratcheting" if "ratchet_error" in row else ""
    )
    return f"{row['curve_error']:.3g} MPa on the curve{ratcheting}"
