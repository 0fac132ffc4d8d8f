"""Fitting a table model's responses, and keeping its variables to what was tested."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from optfw.errors import InputError, check_known
from optfw.experiments import factors as columns
from optfw.experiments.coding import Coding, Observations, composite_cube
from optfw.experiments.fits import Fit, Kind, TooFewResults, check_kind, fit_response
from optfw.experiments.model import TableModel
from optfw.experiments.region import Region
from optfw.experiments.spread import Spread
from optfw.problem.variables import Real, Variable, is_number


def fitted(
    model: TableModel,
    kinds: Mapping[str, Kind],
    formulas: Mapping[str, str],
    declared: Mapping[str, Variable],
    region: str,
    coded: Mapping[str, Sequence[float]],
    spreads: Mapping[str, Spread],
) -> TableModel:
    """The model with a fit for each response, and its tested region."""
    for kind in kinds.values():
        check_kind(kind)
    trials = model.trials
    if not trials.labels:
        exists = model.sources.readable()
        raise TooFewResults("there are no results yet" if exists else model.sources.absence())
    logarithmic = [name for name, v in declared.items() if isinstance(v, Real) and v.log]
    shares = model.mixture.components if model.mixture else ()
    coding = Coding.spanning(trials.settings, set(logarithmic).difference(shares))
    check_known("numeric factor to code", coded, [k for k in coding.ranges if k not in shares])
    cube = {} if shares else composite_cube(trials.settings, coding)
    cube |= {name: _ends(name, ends, coding) for name, ends in coded.items()}
    coding = replace(coding, cube=cube, mixture=model.mixture)
    fits: dict[str, Fit] = {}
    for response, kind in kinds.items():
        blocks = None if response in spreads else trials.blocks  # a spread pools all blocks
        observed = Observations.of(trials.settings, trials.results[response], coding, blocks)
        try:
            fits[response] = fit_response(kind, observed, coding, formulas)
        except InputError as error:
            raise type(error)(f"the fit of {response}: {error}") from None
        if response in spreads:
            fits[response] = replace(fits[response], least=spreads[response].least)
    if any(fit.kind == "lookup" for fit in fits.values()):
        region = "trials"
    return replace(model, fits=fits, region=Region(region, coding, trials.settings))


def _ends(name: str, ends: Sequence[float], coding: Coding) -> tuple[float, float]:
    least = 0 if name in coding.logarithmic else -math.inf
    is_pair = isinstance(ends, list | tuple) and len(ends) == 2 and all(map(is_number, ends))
    if not is_pair or not least < ends[0] < ends[1] < math.inf:
        raise InputError(
            f"coded {name!r} must be the settings at -1 and at 1, rising, not {ends!r}"
        )
    return float(ends[0]), float(ends[1])


def with_variables(
    model: TableModel, declared: Mapping[str, Variable], stepped: Sequence[str]
) -> tuple[TableModel, list[Variable]]:
    """The variables to search, and the model that knows which of them were narrowed."""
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


def unfitted(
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
    waiting = replace(model, fits={}, region=None, lack=lack)
    return waiting, [declared[name] for name in model.trials.settings]
