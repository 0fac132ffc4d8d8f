"""From a table of experiments to a Problem."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

from optfw.errors import InputError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.experiments import factors as columns
from optfw.experiments import roles
from optfw.experiments.diagnostics import fit_report, warnings
from optfw.experiments.fits import TooFewResults
from optfw.experiments.fitting import fitted, unfitted, with_variables
from optfw.experiments.measured import measured_baselines, measured_front, prediction_errors
from optfw.experiments.mixture import find_mixture, stated_mixture
from optfw.experiments.model import EXTRAPOLATION, MIXTURE_TOTAL, TESTED_REGION, TableModel
from optfw.experiments.region import REGIONS
from optfw.experiments.sources import Sources
from optfw.experiments.spread import Spread, with_spreads
from optfw.experiments.trials import gather, header_identifier
from optfw.problem.arguments import FurtherArguments
from optfw.problem.constraint import Constraint
from optfw.problem.designs import FILE_SUFFIX
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.quantities import without_units
from optfw.problem.units import to_unit
from optfw.problem.variables import Variable, check_name
from optfw.tables.headers import fold

_OFF_TARGET = "_off_target"
MOST_FACTORS = 50
_SET_HERE = ("model", "vectorized", "returns", "predicted")


def table_problem(
    table: Any,
    *,
    factors: Sequence[str | Variable] | None = None,
    minimize: str | Sequence[str] = (),
    maximize: str | Sequence[str] = (),
    constraints: Mapping[str, str] | None = None,
    outputs: Mapping[str, str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    variables: Sequence[Variable] = (),
    stepped: Sequence[str] = (),
    responses: str | Sequence[str] = (),
    fit: str | Sequence[Any] | Mapping[str, str | Sequence[Any]] = "auto",
    derived: Mapping[str, str] | None = None,
    region: str = "hull",
    blocks: str | Literal[False] | None = None,
    mixture: Sequence[str] | Literal[False] | None = None,
    total: float | None = None,
    coded: Mapping[str, Sequence[float]] | None = None,
    spread: Mapping[str, str] | None = None,
    targets: Mapping[str, float | str] | None = None,
    units: Mapping[str, str] | None = None,
    name: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str] = (),
    **more: Unpack[FurtherArguments],
) -> Problem:
    """A problem whose model is fitted to a table of experiments, a row a trial.

    Args:
        table: a path, a DataFrame or a list of those. Sheets that `suggest` wrote beside the
            last path are read too.
        factors: the columns that were set. By default, those left of the first response.
        minimize, maximize, constraints, outputs, parameters: as for Problem. Every other name
            that they read is a response: a column that was measured.
        variables: the range or values of some factors; the others span their tested settings.
            If every factor has one, the table may be empty or absent, for `suggest` to start it.
        stepped: numeric factors that may take only their tested values.
        responses: further columns to fit, or "all".
        fit: "auto" (a polynomial, unless the smooth fit predicts clearly better), "linear",
            "interactions", "quadratic", "special-cubic", "cubic", "smooth", "lookup", or a list
            of terms such as `["log(feed)", "speed**2"]`; or a dict of those by response.
        derived: formulas of the factors for terms to use, such as `{"u": "(d - 2.5) / 0.5"}`.
        region: where the search may go: "hull", between the trials, or "box", their ranges.
        blocks: the column that says which day or batch a trial belongs to. Each block is fitted
            as a shift, and predictions are for their mean. Without `factors`, a column called
            Block is taken, unless this is False.
        mixture: the factors that are shares of a blend. By default those whose sum is the same
            in every trial, or is fixed by a constraint; False for none.
        total: what those shares add up to. By default their sum in the trials, else 1 or 100.
        coded: for some factors, the two settings that a polynomial takes as -1 and 1. By default
            the ends of the tested range, or the cube of a central composite design.
        spread: further responses that sum up the repeats of each setting, such as
            `{"scatter": "sd(gloss)", "sn": "sn_larger(y1, y2, y3)"}`.
        targets: the best value of some outputs. Each adds the objective `<name>_off_target`.
        units: as for Problem. A column whose header states another unit is converted.
        name: by default the table's.
        sheet, encoding, decimal, missing: as for `read_table`.
        more: further arguments of Problem. The best trials are the default `baselines`.

    >>> import optfw as of
    >>> import pandas as pd
    >>> trials = pd.DataFrame({"feed": [1, 2, 3, 4], "wear": [3.0, 5.0, 7.0, 9.0]})
    >>> cutting = of.table_problem(trials, factors=["feed"], minimize="wear", fit="linear")
    >>> round(cutting.evaluate({"feed": 2.5})["wear"], 6)
    6.0
    """
    own = [key for key in inspect.signature(table_problem).parameters if key != "more"]
    inherited = [key for key in inspect.signature(Problem).parameters if key not in _SET_HERE]
    check_known("option of a table", more, dict.fromkeys([*own, *inherited]))
    check_known("region", [region], REGIONS)
    constraints, outputs = _mapping("constraints", constraints), _mapping("outputs", outputs)
    parameters, derived = _mapping("parameters", parameters), _mapping("derived", derived)
    units = _mapping("units", units)
    sources = Sources.of(table, sheet=sheet, encoding=encoding, decimal=decimal, missing=missing)
    minimize, maximize = _names("minimize", minimize), _names("maximize", maximize)
    targets, spreads = _mapping("targets", targets), {}
    for key, text in _mapping("spread", spread).items():
        with located(f"spread {key!r}"):
            spreads[key] = Spread.parse(text)
            spreads[key] = replace(
                spreads[key], columns=tuple(_names("the statistic", spreads[key].columns))
            )
    aims = _names("targets", list(targets))
    if not minimize and not maximize and not aims:
        raise InputError("there is no objective: name a column under minimize or maximize")

    given = _listed("factors", factors)
    declared = columns.declared_variables(
        [
            *(factor for factor in given if not isinstance(factor, str)),
            *_listed("variables", variables),
        ]
    )
    read = _names_read([*minimize, *maximize, *aims], constraints, outputs)
    asked = [] if responses == "all" else _names("responses", responses)
    asked += list(fit) if isinstance(fit, Mapping) else []
    measured = [
        n for n in dict.fromkeys([*read, *asked]) if n not in {*outputs, *parameters, *declared}
    ]
    measured += [name for name in spreads if name not in measured]
    summed = list(dict.fromkeys(name for one in spreads.values() for name in one.columns))
    entered = list(dict.fromkeys([*(name for name in measured if name not in spreads), *summed]))
    notes = []
    if factors is None:
        guessed = roles.guess_roles(sources, entered, [*asked, *summed], declared)
        names = list(dict.fromkeys([*guessed.factors, *declared]))
        names = [n for n in names if not isinstance(blocks, str) or fold(n) != fold(blocks)]
        if set(names) - set(declared):
            notes.append(f"No factors are named, so they are taken to be {', '.join(names)}.")
        if guessed.unused and responses != "all":
            notes.append(f"Taken to be results, and not used: {', '.join(guessed.unused)}.")
    else:
        names = _names("factors", [getattr(factor, "name", factor) for factor in given])
    block = _block_column(blocks, sources, [*names, *entered], factors is None, notes)
    measured, entered = ([n for n in some if n not in names] for some in (measured, entered))
    if responses == "all":
        others = [*names, *measured, *outputs, *derived, *([block] if block else [])]
        measured += (numeric := roles.numeric_columns(sources, others))
        entered += [name for name in numeric if name not in entered]
    stepped = _names("stepped", stepped)
    # A variable that only formulas read, such as a batch size, needs no column.
    extra = [declared.pop(key) for key in list(declared) if key not in names and key in read]
    _check_roles(names, measured, [*declared, *stepped], derived)
    if both := [
        name
        for name in [*spreads, *summed]
        if name in names or (name in spreads and name in summed)
    ]:
        raise InputError(f"spread: {both[0]!r} is already a factor or a column that is summed up")
    trials = gather(sources, names, entered, declared, units, block)
    trials = with_spreads(trials, spreads, measured)
    for aim, value in zip(aims, targets.values(), strict=True):
        unit = trials.units.get(aim) or units.get(aim, "")
        with located(f"target of {aim!r}"):
            if not math.isfinite(value := to_unit(value, unit)) or aim + _OFF_TARGET in outputs:
                raise InputError(f"it must be a finite number, and {aim}{_OFF_TARGET} no output")
        outputs[aim + _OFF_TARGET] = f"abs({aim} - {value!r})"
        units |= {aim + _OFF_TARGET: unit} if unit else {}
        minimize.append(aim + _OFF_TARGET)

    stated = stated_mixture(constraints, names) if mixture is not False else None
    shares = mixture if mixture is None or mixture is False else _names("mixture", mixture)
    blend = find_mixture(shares, total, stated, trials.settings, declared)
    if blend and (off := blend.off_total(trials.settings)).any():
        if shares or total is not None:
            raise InputError(f"{trials.labels[off.argmax()]} is no mixture in which {blend}")
        blend = None  # a constraint of the search, which the trials did not keep to
    if blend and not (stated and set(stated.components) == set(blend.components)):
        constraints[MIXTURE_TOTAL] = str(blend)
        if not shares:
            notes.append(f"The trials are taken to be a mixture, in which {blend}.")

    kinds = {r: fit.get(r, "auto") if isinstance(fit, Mapping) else fit for r in measured}
    files = {key: value for key, value in parameters.items() if key.endswith(FILE_SUFFIX)}
    method = repr((kinds, derived, region, *([blend] if blend else [])))
    model = TableModel(sources, trials, method, files, tuple(entered), block, blend)
    declared = {k: replace(v, unit=trials.units[k]) for k, v in declared.items()}
    try:
        model = fitted(
            model,
            kinds,
            {**outputs, **derived},
            declared,
            region,
            _mapping("coded", coded),
            spreads,
        )
        model, searched = with_variables(model, declared, stepped)
    except TooFewResults as error:
        model, searched = unfitted(model, declared, str(error))

    if EXTRAPOLATION in model.output_names:
        constraints = {**constraints, TESTED_REGION: f"{EXTRAPOLATION} <= 0"}
    notes += trials.notes + ([model.lack] if model.lack else list(warnings(model)))
    notes += [
        f"The search limits {tested.name} to what was tested: {columns.extent(tested)}."
        for tested in model.untested
    ]
    further: FurtherArguments = {
        "description": f"fitted to {len(trials.labels)} trials",
        "illustrations": ["fit"],
        **more,
        "notes": [*_listed("notes", more.get("notes")), *notes],
        "analyses": {
            "fit": fit_report,
            "measured-front": measured_front,
            **_mapping("analyses", more.get("analyses")),
        },
    }
    problem = Problem(
        name or (sources.home.stem if sources.home else "table"),
        model,
        variables=[*searched, *extra],
        parameters=parameters,
        minimize=minimize,
        maximize=maximize,
        constraints=constraints,
        outputs=outputs,
        units={**units, **{r: trials.units[r] for r in measured if trials.units[r]}},
        vectorized=True,
        **further,
    )
    if model.lack:
        return problem
    baselines = problem.baselines if "baselines" in more else measured_baselines(problem)
    return problem.replace(predicted=prediction_errors(problem), baselines=baselines)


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


def _names_read(
    objectives: Sequence[str], constraints: Mapping[str, str], outputs: Mapping[str, str]
) -> list[str]:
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


def _listed(what: str, given: Any) -> list[Any]:
    if given is None or isinstance(given, str):
        return [] if given is None else [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise InputError(f"{what} must be a list, not {given!r}")
    return list(given)


def _names(what: str, given: Any) -> list[str]:
    listed = _listed(what, given)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{what} must be a list of names, not {given!r}")
    names = [name if name.isidentifier() else header_identifier(name) for name in listed]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{what} lists {name!r} twice")
    return names


def _mapping(what: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what} must be a dict with names as keys, not {given!r}")
    return dict(given or {})
