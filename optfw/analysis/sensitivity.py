"""Global sensitivity: Sobol indices over the bounds of the variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError, check_count, check_known
from optfw.evaluation.probe import (
    Probe,
    check_affordable,
    check_movable,
    numbers,
    output_names,
    repeated,
    size_option,
)
from optfw.evaluation.problem import Problem
from optfw.findings import Findings
from optfw.plotting import escape, panels
from optfw.plotting.colours import BLUE, ORANGE
from optfw.problem.axioms import check_names
from optfw.problem.space import Space
from optfw.problem.variables import Permutation
from optfw.wording import listed, percent

_RESAMPLES = 200
_MOST_VARIABLES = 10_600  # each takes two of the 21,201 dimensions of a Sobol sequence
_FEWEST = 8
_NEGLIGIBLE = 0.01
_UNDEFINED = "(undefined)"
_COLUMNS = [f"{kind}{end}" for kind in ("first", "total") for end in ("", "_low", "_high")]


def sensitivity(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    outputs: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    samples: int | None = None,
    seed: int = 0,
) -> Findings:
    """Sobol indices: each variable's share of an output's variance over the whole box."""
    import pandas as pd

    space = _varied_space(problem, variables)
    samples = size_option(problem, "samples", samples, vectorized=1024, scalar=64, least=_FEWEST)
    if samples & (samples - 1):
        above = 1 << samples.bit_length()
        raise InputError(f"samples must be a power of 2, such as {above // 2} or {above}")
    if space.dimension > _MOST_VARIABLES:
        raise InputError(f"sensitivity takes at most {_MOST_VARIABLES:,} variables; name fewer")
    check_affordable(samples * (space.dimension + 2), "samples")
    rng = np.random.default_rng(check_count("seed", seed, 0))
    probe = Probe(problem)
    if outputs is not None:  # refuse a misspelt name before the model is run many times
        output_names(problem, probe.nominal(design), outputs)
    x = space.from_unit(_pick_and_freeze(space.dimension, samples, rng))
    result = probe(repeated(design, len(x)) | space.decode(x))
    names = output_names(problem, result, outputs)
    # Shape (outputs, the 2 + dimension variants of a sample, samples).
    values = numbers(result, names).T.reshape(len(names), -1, samples)
    undefined = np.isnan(values)
    if undefined.all():
        cause = next(filter(None, result["error"]), "the outputs are NaN")
        raise ModelError(f"none of {len(x):,} sampled designs gave a result: {cause}")

    indices, used, sentences = {}, {}, []
    for name, variants in zip(names, values, strict=True):
        complete = variants[:, ~np.isnan(variants).any(axis=0)]
        count = complete.shape[1]
        used[name] = 1 << (count.bit_length() - 1) if count >= _FEWEST else 0
        indices[name] = _indices(complete[:, : used[name]], rng)
        sentences.append(_in_words(name, space.names, indices[name], used[name]))
    missing = undefined.any(axis=0)
    if missing.any():
        indices[_UNDEFINED] = _indices(missing.astype(float), rng)
        cause = next(filter(None, result["error"]), "NaN")
        sentences.append(
            f"{percent(missing.mean()).capitalize()} of the designs failed or left an output "
            f"undefined (first: {cause}). Samples with such a design were left out, and as few "
            f"as {min(used.values()):,} of {samples:,} were used. The indices describe only the "
            "region that works, and are biased if its shape makes the variables depend on each "
            f"other. The rows {_UNDEFINED} show what decides whether a design works, chiefly "
            f"{space.names[int(indices[_UNDEFINED][:, 3].argmax())]}. Narrower bounds on these "
            "give more reliable indices."
        )
    if problem.orders:
        sentences.append(
            f"A permutation has no Sobol index, so {listed(problem.orders)} was held fixed."
        )
    if conditional := [name for name in space.names if name in problem.conditions.variables]:
        sentences.append(
            f"The indices of {listed(conditional)} include the designs in which they are inactive."
        )
    if problem.constraints:
        sentences.append("The constraints are not applied.")

    table = pd.DataFrame(np.vstack(list(indices.values())), columns=_COLUMNS)
    table.insert(0, "variable", list(space.names) * len(indices))
    table.insert(0, "output", np.repeat(list(indices), space.dimension))
    found = {"undefined_share": float(missing.mean()), "samples_used": used}
    return probe.findings(
        sentences, found, {"indices": table}, {"bars": _figure(indices, space.names)}
    )


def _varied_space(problem: Problem, given: Any) -> Space:
    free = tuple(v.name for v in problem.space.variables if not isinstance(v, Permutation))
    names = check_names("variables", () if given is None else given) or free
    check_movable(problem, names or list(problem.orders))
    check_known("free variable", names, problem.space.names)
    if not names:
        raise InputError(f"problem {problem.name!r} has no variable that is free to vary")
    return Space([variable for variable in problem.variables if variable.name in names])


def _pick_and_freeze(dimension: int, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Two independent sets of points, A and B, then A with each column in turn taken from B."""
    from scipy.stats import qmc

    first, second = np.hsplit(qmc.Sobol(2 * dimension, rng=rng).random(samples), 2)
    mixed = [np.where(taken, second, first) for taken in np.eye(dimension, dtype=bool)]
    return np.vstack([first, second, *mixed])


def _indices(variants: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each variable: the first-order and the total index, each with its 95 % interval."""
    from scipy.stats import sobol_indices

    dimension, count = len(variants) - 2, variants.shape[1]
    if not count:
        return np.full((dimension, len(_COLUMNS)), np.nan)
    if not np.ptp(variants):
        return np.zeros((dimension, len(_COLUMNS)))

    def estimate(picks: np.ndarray) -> np.ndarray:
        # Each resample poses as one output, so that a call does many of them.
        taken = variants[:, picks]
        found = sobol_indices(func={"f_A": taken[0], "f_B": taken[1], "f_AB": taken[2:]}, n=count)
        return np.reshape([found.first_order, found.total_order], (2, len(picks), dimension))

    at_once = int(np.clip(2_000_000 // variants.size, 2, _RESAMPLES))
    resampled = [
        estimate(rng.integers(count, size=(at_once, count))) for _ in range(0, _RESAMPLES, at_once)
    ]
    low, high = np.quantile(np.concatenate(resampled, axis=1), [0.025, 0.975], axis=1)
    best = estimate(np.tile(np.arange(count), (2, 1)))[:, 0]  # scipy cannot take a 1 x 1 result
    return np.stack([best, low, high], axis=1).reshape(len(_COLUMNS), dimension).T


def _in_words(name: str, variables: Sequence[str], indices: np.ndarray, used: int) -> str:
    if not used:
        return f"Too few samples are complete to say what drives {name}; raise `samples`."
    total, low, high = indices[:, 3:].T
    if not total.any():
        return f"{name} does not vary."
    top = int(total.argmax())
    sentence = (
        f"{name} depends most on {variables[top]} (total index {total[top]:.2f}, 95 % interval "
        f"{low[top]:.2f} to {high[top]:.2f})"
    )
    idle = [variable for variable, most in zip(variables, high, strict=True) if most < _NEGLIGIBLE]
    return f"{sentence}, and hardly on {listed(idle)}." if idle else f"{sentence}."


def _figure(indices: Mapping[str, np.ndarray], variables: Sequence[str]) -> Any:
    figure = panels(
        "Sobol indices, with 95 % intervals",
        len(indices),
        across=3,
        height=120 + 30 * len(variables),
        titles=list(indices),
        share_y=True,
    )
    kinds = (("alone (first order)", BLUE), ("with interactions (total)", ORANGE))
    for place, table in enumerate(indices.values()):
        for (name, colour), (best, low, high) in zip(kinds, np.split(table.T, 2), strict=True):
            figure.add_bar(
                x=best,
                y=list(map(escape, variables)),
                error_x={"array": high - best, "arrayminus": best - low, "thickness": 1},
                orientation="h",
                name=name,
                legendgroup=name,
                showlegend=place == 0,
                marker_color=colour,
                row=place // 3 + 1,
                col=place % 3 + 1,
            )
    figure.update_xaxes(title="share of variance (0 to 1)").update_yaxes(autorange="reversed")
    return figure.update_layout(legend={"orientation": "h", "y": -0.25})
