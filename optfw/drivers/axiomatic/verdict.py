"""A design matrix in plain words."""

from collections.abc import Iterable, Sequence

from optfw.drivers.axiomatic.matrix import Coupling, Pair

_MOST_NAMED = 8
_MEANINGS = {
    "uncoupled": "each requirement can be set by its own parameter, in any order",
    "decoupled": "each requirement can be set by its own parameter, in the right order",
    "coupled": "the requirements cannot be set one at a time",
}


def verdict(
    coupling: Coupling, requirements: Sequence[str], parameters: Sequence[str]
) -> list[str]:
    """The class with its evidence, the adjustment order, and whatever stands in its way."""
    if not coupling.pairs:
        return [f"No design parameter moves {listed(requirements, 'or')} here."]
    sentences = [
        f"The design is {coupling.kind}: {_MEANINGS[coupling.kind]} (residual coupling "
        f"{coupling.residual:.3g} against a threshold of {coupling.threshold:.3g}; reangularity "
        f"{coupling.reangularity:.3g}, semangularity {coupling.semangularity:.3g}).",
        f"Set {order_in_words(coupling.blocks, requirements, parameters)}.",
    ]
    if coupling.factor >= 1:
        sentences.append(
            f"Setting them one at a time, over and over, does not converge (factor "
            f"{coupling.factor:.4g}): solve them jointly, or give one up and let it follow."
        )
    elif coupling.factor >= 1e-3:
        sentences.append(
            f"Each sweep through them, one at a time, leaves {coupling.factor:.3g} of the error."
        )
    remarks = [
        (
            "No parameter is left for {}, which makes coupling unavoidable.",
            requirements,
            "unpaired",
        ),
        ("No parameter moves {} here.", requirements, "unmoved"),
        ("Spare, with no requirement to set: {}.", parameters, "spare"),
        ("No requirement responds to {} here.", parameters, "idle"),
    ]
    for sentence, names, group in remarks:
        if positions := getattr(coupling, group):
            sentences.append(sentence.format(listed(names[position] for position in positions)))
    return sentences


def order_in_words(
    blocks: Sequence[Sequence[Pair]], requirements: Sequence[str], parameters: Sequence[str]
) -> str:
    """Such as "stress by wire, then deflection by coil"."""
    steps = []
    for block in blocks:
        step = listed(f"{requirements[row]} by {parameters[column]}" for row, column in block)
        steps.append(step if len(block) == 1 else f"{step}, jointly")
    return ", then ".join(steps)


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"; a long list is cut short."""
    *others, last = names
    if len(others) > _MOST_NAMED:
        others, last = others[:_MOST_NAMED], f"{len(others) + 1 - _MOST_NAMED} more"
    return f"{', '.join(others)} {conjunction} {last}" if others else last
