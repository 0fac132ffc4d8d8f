"""The smooth fit of a table: a Gaussian process on the coded factors."""

import numpy as np

from optfw.experiments.coding import Coding, Observations, Settings
from optfw.numerics.gaussian_process.restricted import RestrictedGP

FEWEST_SETTINGS = 4
MOST_SETTINGS = 1000


class Smooth(RestrictedGP):
    """Fitted to observations, and called with settings of the factors."""

    def __init__(self, coding: Coding, observed: Observations) -> None:
        super().__init__(observed.codes, observed.values, observed.group, len(coding.ranges))
        self.coding = coding

    def __call__(self, settings: Settings) -> np.ndarray:
        return self.mean(self.coding(settings))
