"""From a table of experiments to a Problem."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from optfw.errors import InputError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.experiments import factors as columns
from optfw.experiments.coding import Coding, Observations
from optfw.experiments.diagnostics import fit_report, warnings
from optfw.experiments.fits import Fit, TooFewResults, check_kind, fit_response
from optfw.experiments.measured import measured_baselines, measured_front, prediction_errors
from optfw.experiments.model import EXTRAPOLATION, TESTED_REGION, TableModel
from optfw.experiments.region import REGIONS, Region
from optfw.experiments.sources import Sources
from optfw.experiments.trials import gather, header_identifier
from optfw.problem.arguments import FurtherArguments
from optfw.problem.constraint import Constraint
from optfw.problem.designs import FILE_SUFFIX
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.quantities import without_units
from optfw.problem.variables import Real, Variable, check_name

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
        fit: "auto" (the best by leave-one-out error of the next three), "linear", "quadratic",
            "smooth", "lookup", or a list of terms such as `["log(feed)", "speed**2"]`;
            or a dict of those by response.
        derived: formulas of the factors for terms to use, such as `{"u": "(d - 2.5) / 0.5"}`.
        region: where the search may go: "hull", between the trials, or "box", their ranges.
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
    if not minimize and not maximize:
        raise InputError("there is no objective: name a column under minimize or maximize")

    given = _listed("factors", factors)
    declared = columns.declared_variables(
        [
            *(factor for factor in given if not isinstance(factor, str)),
            *_listed("variables", variables),
        ]
    )
    read = _names_read([*minimize, *maximize], constraints, outputs)
    asked = [] if responses == "all" else _names("responses", responses)
    asked += list(fit) if isinstance(fit, Mapping) else []
    measured = [
        n for n in dict.fromkeys([*read, *asked]) if n not in {*outputs, *parameters, *declared}
    ]
    notes = []
    if factors is None:
        leading = columns.leading_columns(sources, measured, list(declared))
        names = list(dict.fromkeys([*leading, *declared]))
        if set(names) - set(declared):
            notes.append(f"No factors are named, so they are taken to be {', '.join(names)}.")
    else:
        names = _names("factors", [getattr(factor, "name", factor) for factor in given])
    measured = [response for response in measured if response not in names]
    if responses == "all":
        measured += columns.numeric_columns(sources, [*names, *measured, *outputs, *derived])
    stepped = _names("stepped", stepped)
    # A variable that only formulas read, such as a batch size, needs no column.
    extra = [declared.pop(key) for key in list(declared) if key not in names and key in read]
    _check_roles(names, measured, [*declared, *stepped], derived)
    trials = gather(sources, names, measured, declared, units)

    kinds = {r: fit.get(r, "auto") if isinstance(fit, Mapping) else fit for r in measured}
    files = {key: value for key, value in parameters.items() if key.endswith(FILE_SUFFIX)}
    model = TableModel(sources, trials, repr((kinds, derived, region)), files)
    declared = {k: replace(v, unit=trials.units[k]) for k, v in declared.items()}
    try:
        model = _fitted(model, kinds, {**outputs, **derived}, declared, region)
        model, searched = _with_variables(model, declared, stepped)
    except TooFewResults as error:
        model, searched = _unfitted(model, declared, str(error))

    if EXTRAPOLATION in model.output_names:
        constraints = {**constraints, TESTED_REGION: f"{EXTRAPOLATION} <= 0"}
    notes += trials.notes + ([model.lack] if model.lack else list(warnings(model)))
    notes += [
        f"The search keeps {tested.name} to what was tested: {columns.extent(tested)}."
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


def _fitted(
    model: TableModel,
    kinds: Mapping[str, Any],
    formulas: Mapping[str, str],
    declared: Mapping[str, Variable],
    region: str,
) -> TableModel:
    for kind in kinds.values():
        check_kind(kind)
    trials = model.trials
    if not trials.labels:
        exists = model.sources.readable()
        raise TooFewResults("there are no results yet" if exists else model.sources.absence())
    logarithmic = [name for name, v in declared.items() if isinstance(v, Real) and v.log]
    coding = Coding.spanning(trials.settings, logarithmic)
    fits: dict[str, Fit] = {}
    for response, kind in kinds.items():
        observed = Observations.of(trials.settings, trials.results[response], coding)
        try:
            fits[response] = fit_response(kind, observed, coding, formulas)
        except InputError as error:
            raise type(error)(f"the fit of {response}: {error}") from None
    if any(fit.kind == "lookup" for fit in fits.values()):
        region = "trials"
    return replace(model, fits=fits, region=Region(region, coding, trials.settings))


def _with_variables(
    model: TableModel, declared: Mapping[str, Variable], stepped: Sequence[str]
) -> tuple[TableModel, list[Variable]]:
    trials, looked_up = model.trials, model.require_fits().kind == "trials"
    searched, untested = [], {}
    for name, column in trials.settings.items():
        steps = looked_up or name in stepped
        if name not in declared:
            searched.append(
                columns.tested_variable(name, column, trials.units[name], stepped=steps)
            )
            continue
        searched.append(columns.narrowed(declared[name], column, stepped=steps))
        if searched[-1] != declared[name]:
            untested[searched[-1]] = declared[name]
    return replace(model, untested=untested), searched


def _unfitted(
    model: TableModel, declared: Mapping[str, Variable], cause: str
) -> tuple[TableModel, list[Variable]]:
    """A model that can only be planned for, which takes a stated range for every factor."""
    cause = f"{model.sources.home or 'the table'}: {cause}"
    if open_ended := [name for name in model.trials.settings if name not in declared]:
        raise InputError(
            f"{cause}. For `optfw suggest` to plan trials, give the range or values of "
            f"{', '.join(open_ended)} under variables"
        ) from None
    lack = f"{cause}; `optfw suggest` plans the trials to make"
    unfitted = replace(model, fits={}, region=None, lack=lack)
    return unfitted, [declared[name] for name in model.trials.settings]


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
