"""The declaration of noisy outputs, and what their noise spreads to."""

from collections.abc import Collection, Iterable, Mapping

from optfw.errors import InputError, check_known
from optfw.problem.expression import Expression


def check_noisy(
    noisy: object,
    returns: Collection[str] | None,
    has_outputs: bool,
    formulas: Collection[str],
    inputs: Collection[str],
) -> bool | tuple[str, ...]:
    """True for all of the model's outputs, False for none, or else their names."""
    if noisy is None or isinstance(noisy, bool):
        declared: bool | tuple[str, ...] = bool(noisy)
    else:
        listed = isinstance(noisy, Iterable) and not isinstance(noisy, str | Mapping)
        names = tuple(noisy) if listed and isinstance(noisy, Iterable) else (noisy,)
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"noisy must be True or a list of outputs' names, not {noisy!r}")
        declared = tuple(sorted({*map(str, names)})) or False
    for name in declared if isinstance(declared, tuple) else ():
        if name in inputs:
            raise InputError(
                f"noisy names outputs, but {name!r} is an input; scatter in a variable is stated "
                "under tolerances"
            )
        if name in formulas:
            raise InputError(
                f"noisy names outputs of the model, but {name!r} is a formula; name the outputs "
                "that it reads, and the formula then counts as noisy too"
            )
        if returns is not None:
            check_known("noisy output", [name], returns)
    if declared and not has_outputs:
        raise InputError("noisy needs a model, or returns: formulas alone have no noise")
    return declared


def spread_to(formulas: Mapping[str, Expression], outputs: Iterable[str]) -> set[str]:
    """These outputs, and the formulas that read them. Each formula follows those that it reads."""
    names = set(outputs)
    for name, formula in formulas.items():
        if formula.names & names:
            names.add(name)
    return names
