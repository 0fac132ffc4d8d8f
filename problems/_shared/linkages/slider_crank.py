"""The slider-crank: a rod from a moving pin to a slider on the line y = offset."""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, vector


class Pose(NamedTuple):
    """The slider's x, and the rod's run and rise from the pin. Only the rise is never NaN."""

    position: Array
    run: Array
    rise: Array

    @property
    def rod(self) -> Array:
        """The vector from the pin to the slider."""
        return vector(self.run, self.rise)


class Rates(NamedTuple):
    """The slider's velocity and acceleration along x, and the rod's angular ones."""

    speed: Array
    acceleration: Array
    rod_speed: Array
    rod_acceleration: Array


@ignore_float_errors
def close(pin: Array, rod: Array, offset: Array, branch: Array = 1) -> Pose:
    """Close the loop. The slider lies to the right of the pin on branch 1, to its left on -1."""
    rise = offset - pin.imag
    run = branch * np.sqrt(rod**2 - rise**2)
    return Pose(pin.real + run, run, rise)


@ignore_float_errors
def rates(crank: Array, speed: Array, acceleration: Array, pose: Pose) -> Rates:
    """The motion that follows from the angular velocity and acceleration of the vector `crank`."""
    x, y = crank.real, crank.imag
    rod_speed = -speed * x / pose.run
    rod_acceleration = (speed**2 * y - acceleration * x + rod_speed**2 * pose.rise) / pose.run
    return Rates(
        -speed * y - rod_speed * pose.rise,
        -acceleration * y - speed**2 * x - rod_acceleration * pose.rise - rod_speed**2 * pose.run,
        rod_speed,
        rod_acceleration,
    )
