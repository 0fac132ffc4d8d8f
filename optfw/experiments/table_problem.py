"""From a table of experiments to a Problem."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

from optfw.errors import InputError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.experiments import factors as columns
from optfw.experiments.arguments import as_list, as_mapping, as_names, as_spreads, words_in
from optfw.experiments.assignment import assign, names_read
from optfw.experiments.diagnostics import fit_report, warnings
from optfw.experiments.earlier_runs import PlainDeclaration
from optfw.experiments.fits import TooFewResults
from optfw.experiments.fitting import fitted, unfitted, with_variables
from optfw.experiments.measured import measured_baselines, measured_front, prediction_errors
from optfw.experiments.mixture import find_mixture, stated_mixture
from optfw.experiments.model import EXTRAPOLATION, MIXTURE_TOTAL, TESTED_REGION, TableModel
from optfw.experiments.region import REGIONS
from optfw.experiments.sources import Sources
from optfw.experiments.spread import with_spreads
from optfw.experiments.trials import gather
from optfw.problem.arguments import FurtherArguments
from optfw.problem.designs import FILE_SUFFIX
from optfw.problem.units import to_unit
from optfw.problem.variables import Variable

_OFF_TARGET = "_off_target"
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
    constraints, outputs = as_mapping("constraints", constraints), as_mapping("outputs", outputs)
    parameters, derived = as_mapping("parameters", parameters), as_mapping("derived", derived)
    units = as_mapping("units", units)
    sources = Sources.of(table, sheet=sheet, encoding=encoding, decimal=decimal, missing=missing)
    minimize, maximize = as_names("minimize", minimize), as_names("maximize", maximize)
    targets, spreads = as_mapping("targets", targets), as_spreads(spread)
    aims = as_names("targets", list(targets))
    if not minimize and not maximize and not aims:
        raise InputError("there is no objective: name a column under minimize or maximize")

    stepped = as_names("stepped", stepped)
    roles = assign(
        sources,
        factors=factors,
        variables=variables,
        stepped=stepped,
        responses=responses,
        blocks=blocks,
        read=names_read([*minimize, *maximize, *aims], constraints, outputs),
        fitted=list(fit) if isinstance(fit, Mapping) else [],
        spelled=words_in(stepped, mixture, coded, fit, list(derived.values())),
        outputs=outputs,
        parameters=parameters,
        derived=derived,
        spreads=spreads,
    )
    names, measured, declared, notes = roles.factors, roles.responses, roles.declared, roles.notes
    trials = gather(sources, names, roles.entered, declared, units, roles.block)
    trials = with_spreads(trials, spreads, measured)
    plain = None
    if not (blocks or mixture or spreads or coded) and total is None:
        plain = PlainDeclaration(factors is None, declared, dict(units), fit, derived, region)
    for aim, value in zip(aims, targets.values(), strict=True):
        unit = trials.units.get(aim) or units.get(aim, "")
        with located(f"target of {aim!r}"):
            if not math.isfinite(value := to_unit(value, unit)) or aim + _OFF_TARGET in outputs:
                raise InputError(f"it must be a finite number, and {aim}{_OFF_TARGET} no output")
        outputs[aim + _OFF_TARGET] = f"abs({aim} - {value!r})"
        units |= {aim + _OFF_TARGET: unit} if unit else {}
        minimize.append(aim + _OFF_TARGET)

    stated = stated_mixture(constraints, names) if mixture is not False else None
    shares = mixture if mixture is None or mixture is False else as_names("mixture", mixture)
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
    model = TableModel(
        sources, trials, method, files, tuple(roles.entered), roles.block, blend, plain
    )
    declared = {k: replace(v, unit=trials.units[k]) for k, v in declared.items()}
    try:
        model = fitted(
            model,
            kinds,
            {**outputs, **derived},
            declared,
            region,
            as_mapping("coded", coded),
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
        "notes": [*as_list("notes", more.get("notes")), *notes],
        "analyses": {
            "fit": fit_report,
            "measured-front": measured_front,
            **as_mapping("analyses", more.get("analyses")),
        },
    }
    problem = Problem(
        name or (sources.home.stem if sources.home else "table"),
        model,
        variables=[*searched, *roles.extra],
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
