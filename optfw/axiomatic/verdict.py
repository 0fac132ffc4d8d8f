"""A design matrix in plain words."""

from collections.abc import Iterable, Sequence

from optfw.axiomatic.coupling import LEAST_ELASTICITY, Coupling, Pair

_MOST_NAMED = 8
# Convergence factors: above the first, one pass is not enough; above the second, many are needed.
_NEGLIGIBLE, _SLOW = 1e-3, 0.5
_WEAK = f" (every elasticity is below {LEAST_ELASTICITY})"
_MEANINGS = {
    "uncoupled": "each requirement can be set by its own parameter, in any order",
    "decoupled": "each requirement can be set by its own parameter, in the right order",
    "coupled": "the requirements cannot be set one at a time",
}


def verdict(
    coupling: Coupling, requirements: Sequence[str], parameters: Sequence[str]
) -> list[str]:
    """The class with its evidence, the adjustment order, and whatever stands in its way."""
    if not coupling.pairs and coupling.insensitive:
        return [f"The design parameters hardly move {short_list(requirements, 'or')} here{_WEAK}."]
    if not coupling.pairs:
        return [f"No design parameter moves {short_list(requirements, 'or')} here."]
    kind, meaning, lead = str(coupling.kind), _MEANINGS[coupling.kind], "Set"
    if coupling.unmoved or coupling.insensitive:
        kind += " in the requirements that respond"
    if coupling.kind != "coupled" and coupling.factor >= _SLOW:
        kind = f"{coupling.kind} in its pattern only"
        meaning = "the couplings that the threshold ignores are too strong to ignore in practice"
        lead = "By the pattern, one would set"
    sentences = [
        f"The design is {kind}: {meaning} (residual coupling "
        f"{coupling.residual:.3g} against a threshold of {coupling.threshold:.3g}; reangularity "
        f"{coupling.reangularity:.3g}, semangularity {coupling.semangularity:.3g}).",
        f"{lead} {order_in_words(coupling.blocks, requirements, parameters)}.",
    ]
    if coupling.factor >= _NEGLIGIBLE:
        sentences.append(_repeating(coupling))
    remarks = [
        (
            "No parameter is left for {} that has enough effect on it, which makes coupling "
            "unavoidable.",
            requirements,
            "unpaired",
        ),
        ("No parameter moves {} here.", requirements, "unmoved"),
        (f"The parameters hardly move {{}} here{_WEAK}.", requirements, "insensitive"),
        (
            "This holds only while the other parameters that move the requirements stay fixed: {}.",
            parameters,
            "spare",
        ),
        ("No requirement responds to {} here.", parameters, "idle"),
    ]
    for sentence, names, group in remarks:
        if positions := getattr(coupling, group):
            sentences.append(sentence.format(short_list(names[position] for position in positions)))
    return sentences


def _repeating(coupling: Coupling) -> str:
    """What comes of setting the requirements one at a time, over and over."""
    factor = coupling.factor
    if factor >= _SLOW:
        outcome = "does not converge" if factor >= 1 else "converges only slowly"
        return (
            "Setting one requirement disturbs those set before it, and repeating the settings "
            f"in turn {outcome} (a pass multiplies the error by {factor:.4g}). So solve them "
            "jointly, or leave one requirement free."
        )
    start = (
        "Repeating them in turn works too"
        if coupling.kind == "coupled"
        else "The couplings below the threshold are not zero, so repeat the settings"
    )
    return f"{start}: a pass multiplies the error by {factor:.3g}."


def order_in_words(
    blocks: Sequence[Sequence[Pair]], requirements: Sequence[str], parameters: Sequence[str]
) -> str:
    """Such as "stress by wire, then deflection by coil"."""
    steps = []
    for block in blocks:
        step = short_list(f"{requirements[row]} by {parameters[column]}" for row, column in block)
        steps.append(step if len(block) == 1 else f"{step}, jointly")
    return ", then ".join(steps)


def short_list(names: Iterable[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"; a long list is cut short."""
    *others, last = names
    if len(others) > _MOST_NAMED:
        others, last = others[:_MOST_NAMED], f"{len(others) + 1 - _MOST_NAMED} more"
    return f"{', '.join(others)} {conjunction} {last}" if others else last
