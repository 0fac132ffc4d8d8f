"""Which columns are a table problem's factors, responses and blocks, by what the user declared."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from optfw.errors import InputError, check_known, located
from optfw.experiments import roles
from optfw.experiments.arguments import as_list, as_names
from optfw.experiments.earlier_runs import GUESSED_FACTORS
from optfw.experiments.factors import declared_variables
from optfw.experiments.model import EXTRAPOLATION
from optfw.experiments.sources import Sources
from optfw.experiments.spread import Spread
from optfw.experiments.trials import header_identifier
from optfw.problem.constraint import Constraint
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.quantities import without_units
from optfw.problem.variables import Variable, check_name
from optfw.tables.headers import fold

MOST_FACTORS = 50


@dataclass(frozen=True)
class Assignment:
    """The columns by their roles.

    Attributes:
        responses: what is fitted, the spreads of repeats included.
        entered: the columns in which the user enters results.
        declared: the variables that the user gave for factors.
        extra: variables that only formulas read, such as a batch size. They need no column.
        notes: what was guessed.
    """

    factors: list[str]
    responses: list[str]
    entered: list[str]
    block: str | None
    declared: dict[str, Variable]
    extra: list[Variable]
    notes: list[str]


def assign(
    sources: Sources,
    *,
    factors: Sequence[str | Variable] | None,
    variables: Sequence[Variable],
    stepped: Sequence[str],
    responses: str | Sequence[str],
    blocks: object,
    read: Sequence[str],
    fitted: Sequence[str],
    spelled: Collection[str],
    outputs: Collection[str],
    parameters: Collection[str],
    derived: Collection[str],
    spreads: Mapping[str, Spread],
) -> Assignment:
    """Give each column its role. Most arguments are those of `table_problem`.

    `read` are the names that objectives and formulas read, and `fitted` those that `fit` names.
    `spelled` are the words of other options, whose spelling a guessed factor takes.
    """
    given = as_list("factors", factors)
    described = [factor for factor in given if not isinstance(factor, str)]
    declared = declared_variables([*described, *as_list("variables", variables)])
    asked = [*([] if responses == "all" else as_names("responses", responses)), *fitted]
    measured = [
        n for n in dict.fromkeys([*read, *asked]) if n not in {*outputs, *parameters, *declared}
    ]
    measured += [name for name in spreads if name not in measured]
    summed = list(dict.fromkeys(name for one in spreads.values() for name in one.columns))
    entered = list(dict.fromkeys([*(name for name in measured if name not in spreads), *summed]))
    notes = []
    if factors is None:
        guessed = roles.guess_roles(sources, entered, [*asked, *summed], declared)
        own = {*spelled, *read, *declared}
        spelling = {header_identifier(word): word for word in sorted(spelled)}
        found = [name if name in own else spelling.get(name, name) for name in guessed.factors]
        names = list(dict.fromkeys([*found, *declared]))
        names = [n for n in names if not isinstance(blocks, str) or fold(n) != fold(blocks)]
        if set(names) - set(declared):
            notes.append(f"{GUESSED_FACTORS}{', '.join(names)}.")
        if guessed.unused and responses != "all":
            notes.append(f"Taken to be results, and not used: {', '.join(guessed.unused)}.")
    else:
        names = as_names("factors", [getattr(factor, "name", factor) for factor in given])
    block = _block_column(blocks, sources, [*names, *entered], factors is None, notes)
    measured, entered = ([n for n in some if n not in names] for some in (measured, entered))
    if responses == "all":
        others = [*names, *measured, *outputs, *derived, *([block] if block else [])]
        measured += (numeric := roles.numeric_columns(sources, others))
        entered += [name for name in numeric if name not in entered]
    extra = [declared.pop(key) for key in list(declared) if key not in names and key in read]
    _check_roles(names, measured, [*declared, *stepped], derived)
    if both := [
        name
        for name in [*spreads, *summed]
        if name in names or (name in spreads and name in summed)
    ]:
        raise InputError(f"spread: {both[0]!r} is already a factor or a column that is summed up")
    return Assignment(names, measured, entered, block, declared, extra, notes)


def _block_column(
    blocks: object, sources: Sources, used: Sequence[str], guess: bool, notes: list[str]
) -> str | None:
    """The column of blocks: the one that is named or, with `guess`, one that is called so."""
    if isinstance(blocks, str) and blocks:
        if fold(blocks) in map(fold, used):
            raise InputError(f"{blocks!r} holds the blocks, so it cannot be a factor or a response")
        return blocks
    if blocks is not None and blocks is not False:
        raise InputError(f"blocks must be the name of a column, not {blocks!r}")
    if (found := None if blocks is False else roles.block_column(sources, used)) and not guess:
        notes.append(
            f'To fit the column {found} as shifts between blocks, give blocks = "{found}".'
        )
    elif found:
        notes.append(f"The column {found} is taken to hold blocks, which are fitted as shifts.")
    return found if guess else None


def names_read(
    objectives: Sequence[str], constraints: Mapping[str, str], outputs: Mapping[str, str]
) -> list[str]:
    """The objectives, and the names that constraints and formulas read."""
    names = list(objectives)
    for name, text in outputs.items():
        with located(f"output {name!r}"):
            names += sorted(Expression(text).names - CONSTANTS.keys())
    for name, text in constraints.items():
        with located(f"constraint {name!r}"):
            names += sorted(Constraint(without_units(text), ()).names - CONSTANTS.keys())
    return [name for name in names if name != EXTRAPOLATION]


def _check_roles(
    factors: Sequence[str],
    responses: Sequence[str],
    described: Sequence[str],
    derived: Iterable[str],
) -> None:
    if not factors:
        raise InputError("name the columns that were set in the trials under factors")
    if len(factors) > MOST_FACTORS:
        raise InputError(f"a table may have at most {MOST_FACTORS} factors")
    check_known("factor", described, factors)
    if not responses:
        raise InputError("no objective, constraint or output reads a measured column")
    for response in responses:
        check_name("response", response)
    for name in derived:
        check_name("derived input", name)
        if name in factors or name in responses:
            raise InputError(
                f"derived input {name!r} is also used as a column; derived inputs are for the "
                "terms of a fit, and a formula for objectives and constraints goes under outputs"
            )
