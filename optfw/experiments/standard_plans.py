"""Textbook plans: central composite, Box-Behnken, fractional factorial and Taguchi's arrays."""

import math
from dataclasses import dataclass, field
from itertools import compress, product

import numpy as np

from optfw.errors import InputError, check_count, check_known
from optfw.experiments.fractions import fraction, smallest_fraction
from optfw.experiments.plans import MOST_TRIALS, at_levels
from optfw.problem.space import Space
from optfw.problem.variables import is_number

ALPHAS = ("rotatable", "spherical", "face")
# Centre points for uniform precision, by the number of factors.
_COMPOSITE_CENTRES = {2: 5, 3: 6, 4: 7, 5: 6, 6: 9, 7: 14}
_ROMAN = {3: "III", 4: "IV", 5: "V", 6: "VI", 7: "VII", 8: "VIII"}
_ALIASING = {
    3: "main effects are aliased with interactions of two factors",
    4: "main effects are clear of interactions of two factors, which are aliased with each other",
    5: "main effects and interactions of two factors are clear of each other",
}
_MOST_OWN_LEVELS = 6


@dataclass(frozen=True)
class Layout:
    """The distinct settings of a plan, before centre points, repeats and their order.

    Attributes:
        centre_points: how many the plan has by default.
        facts: for `attrs`, such as the resolution.
    """

    x: np.ndarray
    centre_points: int = 0
    notes: list[str] = field(default_factory=list)
    facts: dict[str, object] = field(default_factory=dict)


def is_graded(space: Space) -> np.ndarray:
    """Mask of the factors that have a middle: numbers with three values or more."""
    return np.asarray(~space.is_choice & (space.levels > 2))


def central_composite(space: Space, alpha: str | float | None) -> Layout:
    """A cube of resolution V and axial points. These lie on the bounds, and the cube inside."""
    from pydoe import star

    count = _graded_count(space, "central-composite")
    if (cube := smallest_fraction(count, 5, MOST_TRIALS)) is None:
        raise _too_large("central-composite")
    if alpha is None:
        alpha = "rotatable" if space.levels[is_graded(space)].min() >= 5 else "face"
    if isinstance(alpha, str):
        check_known("alpha", [alpha], ALPHAS)
        alpha = {"rotatable": len(cube.matrix) ** 0.25, "spherical": count**0.5, "face": 1.0}[alpha]
    elif not is_number(alpha) or not 1 <= alpha <= 10:
        raise InputError(f"alpha is {', '.join(ALPHAS)} or a number from 1 to 10, not {alpha!r}")
    coded = np.vstack([cube.matrix / alpha, star(count, alpha="faced")[0]])
    notes = [f"The axial points lie on the bounds, {alpha:.4g} times as far out as the cube."]
    return Layout(_crossed(space, coded), _COMPOSITE_CENTRES.get(count, 6), notes, {"alpha": alpha})


def box_behnken(space: Space) -> Layout:
    """Three levels, and no corner of the box."""
    from pydoe import bbdesign

    count = _graded_count(space, "box-behnken")
    if count == 2:
        note = "A Box-Behnken plan needs three numeric factors, so this is the 3 × 3 factorial."
        return Layout(central_composite(space, "face").x, 3, [note])
    if 2 * count * (count - 1) > MOST_TRIALS:
        raise _too_large("box-behnken")
    return Layout(_crossed(space, bbdesign(count, center=0)), 3 if count < 5 else 6)


def fractional(space: Space, count: int | None, resolution: int | None) -> Layout:
    """Two levels. By default the fewest runs in which main effects are clear of interactions."""
    factors, names = space.dimension, space.names
    if many := list(compress(names, space.is_choice & (space.levels > 2))):
        raise InputError(f"a fractional plan has two levels, and {many[0]} more; take 'orthogonal'")
    if count is None:
        least = 4 if resolution is None else check_count("resolution", resolution, 3)
        if (found := smallest_fraction(factors, least, MOST_TRIALS)) is None:
            raise _too_large("fractional")
    elif resolution is not None:
        raise InputError("give either count or resolution: each decides the other")
    elif count in (12, 20, 24, 40, 48) and factors < count < 2**factors:
        from pydoe import pbdesign

        note = "A Plackett-Burman plan: main effects are partly aliased with interactions."
        return Layout(
            at_levels(space, pbdesign(count - 1)[:, :factors]), 0, [note], {"resolution": 3}
        )
    elif count & (count - 1) or not factors < count <= 2**factors:
        sizes = [2**n for n in range(factors.bit_length(), factors + 1) if 2**n <= MOST_TRIALS]
        raise InputError(f"a fraction of {factors} factors has one of {sizes} trials, not {count}")
    else:
        found = fraction(factors, count.bit_length() - 1)
    generators = [
        f"{name} = {' × '.join(names[place] for place in bits)}"
        for name, bits in zip(names[::-1], found.generators[::-1], strict=False)
    ][::-1]
    note = "This is the full factorial, so no effects are aliased."
    if (reached := found.resolution) is not None:
        note = (
            f"Resolution {_ROMAN.get(reached, reached)}: {_ALIASING[min(reached, 5)]}. "
            f"Generators: {', '.join(generators)}."
        )
    facts: dict[str, object] = {"resolution": reached, "generators": generators}
    return Layout(at_levels(space, found.matrix), 0, [note], facts)


def orthogonal(space: Space, count: int | None, levels: int | None) -> Layout:
    """The smallest of Taguchi's arrays with a column for each factor, or one of `count` rows."""
    from pydoe import get_orthogonal_array, list_orthogonal_arrays

    own = space.is_choice | (space.levels <= (levels or _MOST_OWN_LEVELS))
    wanted = np.where(own, space.levels, levels or 3).astype(int)
    fitting = []
    for name in list_orthogonal_arrays():
        if (columns := _columns(get_orthogonal_array(name), wanted)) is not None:
            exact = sum(f"{size}^" in name for size in wanted)
            fitting.append((len(columns), -exact, name, columns))
    if not fitting:
        told = ", ".join(map(str, wanted))
        raise InputError(
            f"no orthogonal array has factors of {told} levels; take the plan 'optimal'"
        )
    if not (chosen := [entry for entry in fitting if count in (None, entry[0])]):
        sizes = sorted({entry[0] for entry in fitting})
        raise InputError(f"an array for these factors has one of {sizes} trials, not {count}")
    *_, name, columns = min(chosen, key=lambda entry: entry[:3])
    note = (
        f"Taguchi's array {name}. It assumes that the factors do not interact. If that is true, "
        'region = "box" lets the search combine their best levels.'
    )
    return Layout(at_levels(space, 2 * columns / (wanted - 1) - 1), 0, [note], {"array": name})


def _columns(array: np.ndarray, wanted: np.ndarray) -> np.ndarray | None:
    """A column for each number of levels. A multiple of them stays orthogonal if merged."""
    sizes = array.max(axis=0) + 1
    free, chosen = list(range(len(sizes))), np.zeros((len(array), len(wanted)), dtype=int)
    for factor in np.argsort(-wanted, kind="stable"):
        if not (usable := [place for place in free if sizes[place] % wanted[factor] == 0]):
            return None
        # Of the columns that fit best, take the one that is least aliased with those chosen.
        agree = (chosen[:, None] == chosen).sum(axis=2)
        merged = array.T % wanted[factor]
        likeness = ((agree + (merged[:, :, None] == merged[:, None])) ** 4).sum(axis=(1, 2))
        free.remove(place := usable[np.lexsort((likeness[usable], sizes[usable]))[0]])
        chosen[:, factor] = merged[place]
    return chosen


def _graded_count(space: Space, plan: str) -> int:
    if (count := int(is_graded(space).sum())) < 2:
        raise InputError(
            f"a {plan} plan needs two numeric factors with three values or more; take 'factorial'"
        )
    return count


def _crossed(space: Space, coded: np.ndarray) -> np.ndarray:
    """A plan of the graded factors, at every combination of the levels of the others."""
    graded = is_graded(space)
    others = [np.linspace(-1, 1, int(count)) for count in space.levels[~graded]]
    if len(coded) * (combinations := math.prod(map(len, others))) > MOST_TRIALS:
        raise _too_large("crossed")
    whole = np.empty((len(coded) * combinations, space.dimension))
    whole[:, graded] = np.tile(coded, (combinations, 1))
    whole[:, ~graded] = np.repeat(list(product(*others)), len(coded), axis=0)
    return at_levels(space, whole)


def _too_large(plan: str) -> InputError:
    return InputError(
        f"this {plan} plan has more than {MOST_TRIALS:,} trials; take the plan 'optimal'"
    )
