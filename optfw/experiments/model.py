"""The model of a table problem."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.prediction_errors import ERROR, INTERVAL
from optfw.evaluation.problem import Problem
from optfw.experiments.fits import Fit, student
from optfw.experiments.mixture import Mixture
from optfw.experiments.region import Region
from optfw.experiments.sources import Sources
from optfw.experiments.trials import Trials
from optfw.models.protocol import Model
from optfw.problem.variables import Variable

# The output that says how far outside the tested region a design lies, and its constraint.
EXTRAPOLATION = "extrapolation"
TESTED_REGION = "tested_region"
# The constraint that keeps the shares of a mixture to their total.
MIXTURE_TOTAL = "mixture_total"


@dataclass(frozen=True, eq=False, repr=False)
class TableModel(Model):
    """A fit for each response, as a vectorized model that refuses to leave the tested ranges.

    Attributes:
        method: the options that shaped the fits, as text.
        files: the `_file` parameters as they were when the tables were read.
        measured: the columns in which the user enters results.
        block: the column of blocks, if there is one.
        untested: for each variable that was narrowed to the trials, the variable as declared.
        lack: why there are no fits yet. Such a problem serves only to plan trials.
    """

    sources: Sources
    trials: Trials
    method: str
    files: dict[str, Any]
    measured: tuple[str, ...]
    block: str | None = None
    mixture: Mixture | None = None
    fits: dict[str, Fit] = field(default_factory=dict)
    region: Region | None = None
    untested: dict[Variable, Variable] = field(default_factory=dict)
    lack: str = ""

    @property
    def output_names(self) -> tuple[str, ...]:
        bounded = self.region is not None and not self.region.is_box
        return (*self.trials.results, *([EXTRAPOLATION] if bounded else []))

    def __call__(self, /, **inputs: Any) -> dict[str, np.ndarray]:
        region = self.require_fits()
        for name, path in self.files.items():
            if inputs.get(name, path) != path:
                raise InputError(f"the table is already fitted; give {name} to get_problem instead")
        columns = np.broadcast_arrays(*(np.atleast_1d(inputs[n]) for n in self.trials.settings))
        settings = dict(zip(self.trials.settings, columns, strict=True))
        region.refuse_beyond_ranges(settings)
        outputs = {name: fit(settings) for name, fit in self.fits.items()}
        if not region.is_box:
            outputs[EXTRAPOLATION] = region.distance(settings)
        for name, fit in self.fits.items():
            if (error := fit.prediction_error(settings)) is not None:
                outputs[ERROR + name] = error
                outputs[INTERVAL + name] = student(fit.predictor.freedom) * error
        return outputs

    def __repr__(self) -> str:
        return f"<TableModel of {', '.join(self.trials.results)}: {len(self.trials.labels)} trials>"

    def fingerprint(self) -> dict[str, str]:
        """What the predictions depend on."""
        region = self.require_fits()
        method = hashlib.sha256(self.method.encode()).hexdigest()
        parts = {"table data": self.trials.digest(), "choice of fit": method}
        # Runs of version 0.1 took an ellipsoid for such a hull, and must not be continued.
        return parts | ({"tested region": "hull"} if region.is_projected else {})

    def require_fits(self) -> Region:
        """The tested region; an error if the trials are still too few."""
        if self.region is None:
            raise InputError(self.lack)
        return self.region


def fitted_model(problem: Problem) -> TableModel:
    """The model of a table problem that has its fits."""
    if not isinstance(problem.model, TableModel):
        raise InputError(f"{problem.name} is not fitted to a table")
    problem.model.require_fits()
    return problem.model
