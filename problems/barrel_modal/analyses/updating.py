"""Model updating: four constants of the barrel from four of its natural frequencies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.beams.section import area, second_moment
from optfw_problems._shared.inputs import listed, positive
from optfw_problems.barrel_modal.parameters import PRINTED_CLAMPED, PRINTED_MOUNTED
from optfw_problems.barrel_modal.structure import MM, Barrel, Values, design_values

FITTED = ("root_diameter", "midspan_mass", "mount_stiffness", "cradle_inertia")
_MET = 1e-3  # relative error of a frequency


def update(
    problem: of.Problem,
    design: Values,
    *,
    clamped: Sequence[float] = PRINTED_CLAMPED,
    mounted: Sequence[float] = PRINTED_MOUNTED,
) -> of.Findings:
    """Fit root_diameter, midspan_mass, mount_stiffness and cradle_inertia to four frequencies.

    `clamped` and `mounted` are the first two natural frequencies (Hz) on each support, of the
    barrel as built: the design's collar and absorber are left off.
    """
    import pandas as pd

    barrel = Barrel.from_values(design_values(problem, design)).without_collar()
    wanted = {"clamped": _pair("clamped", clamped), "mounted": _pair("mounted", mounted)}
    tube, *others = fitted_tubes(barrel, wanted["clamped"])
    fitted = fitted_mount(tube, wanted["mounted"])
    given = np.concatenate(list(wanted.values()))
    reached = np.concatenate([fitted.modes(support, 2).frequencies for support in wanted])
    errors = reached / given - 1
    worst = float(np.abs(errors).max())
    text = (
        "The four frequencies are met. Four constants were fitted to them, so that does not "
        "validate the model."
        if worst < _MET
        else f"No such barrel was found: the nearest misses a frequency by {100 * worst:.3g} %. "
        "A mount can only lower a clamped mode; check the frequencies, length and section."
    )
    for other in others:
        text += (
            f" The clamped pair is also met by a root_diameter of {other.root_diameter:.1f} mm "
            f"with a midspan_mass of {other.midspan_mass:.1f} kg; the lighter tube was taken."
        )
    return of.Findings(
        text,
        values={name: getattr(fitted, name) for name in FITTED} | {"met": worst < _MET},
        tables={
            "frequencies": pd.DataFrame(
                {
                    "support": np.repeat(list(wanted), 2),
                    "mode": [1, 2, 1, 2],
                    "given (Hz)": given,
                    "model (Hz)": reached,
                    "error (%)": 100 * errors,
                }
            )
        },
    )


def fitted_tubes(barrel: Barrel, clamped: Sequence[float]) -> list[Barrel]:
    """The tubes with these clamped frequencies, lightest first; if there is none, the nearest.

    Like the mount's, the search starts from the plain tube's scale, not from the present values.
    """
    mass = barrel.density * area(barrel.muzzle_diameter * MM, barrel.bore * MM) * barrel.length
    wall = barrel.muzzle_diameter - barrel.bore
    tubes = []
    for share in (0.1, 10):  # light and heavy fittings can give the same pair
        ranges = {  # least, start, most
            "root_diameter": barrel.bore + wall * np.array([0.05, 2, 50]),
            "midspan_mass": mass * np.array([0, share, 20]),
        }
        tubes.append(_fit(barrel, "clamped", clamped, ranges))
    tubes.sort(key=lambda tube: tube.midspan_mass)
    errors = [np.abs(tube.modes("clamped", 2).frequencies / clamped - 1).max() for tube in tubes]
    if max(errors) >= _MET:
        return [tubes[int(np.argmin(errors))]]
    return tubes if tubes[1].midspan_mass - tubes[0].midspan_mass > 0.01 * mass else tubes[:1]


def fitted_mount(barrel: Barrel, mounted: Sequence[float]) -> Barrel:
    """The tube on the mount that gives these mounted frequencies."""
    moment = second_moment(barrel.muzzle_diameter * MM, barrel.bore * MM)
    stiffness = 20 * barrel.youngs_modulus * moment / barrel.length
    # A cradle that resonates near the second mounted mode starts the fit on the right branch.
    inertia = stiffness / (2 * np.pi * mounted[1]) ** 2
    ranges = {
        "mount_stiffness": stiffness * np.array([1e-4, 1, 1e4]),
        "cradle_inertia": inertia * np.array([0, 1, 1e5]),
    }
    return _fit(barrel, "mounted", mounted, ranges)


def _fit(
    barrel: Barrel, support: str, frequencies: Sequence[float], ranges: dict[str, np.ndarray]
) -> Barrel:
    from scipy.optimize import least_squares

    least, start, most = np.array(list(ranges.values())).T

    def changed(multiples: np.ndarray) -> Barrel:
        return replace(barrel, **dict(zip(ranges, (multiples * start).tolist(), strict=True)))

    fit = least_squares(
        lambda multiples: np.log(changed(multiples).modes(support, 2).frequencies / frequencies),
        np.ones(2),
        bounds=(least / start, most / start),
        x_scale="jac",
        diff_step=1e-6,
        gtol=1e-12,
    )
    return changed(fit.x)


def _pair(name: str, given: Any) -> list[float]:
    pair = [positive(f"a {name} frequency", entry) for entry in listed(name, given, 2)]
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise of.InputError(f"{name} must be two rising frequencies in Hz, not {given!r}")
    return pair
