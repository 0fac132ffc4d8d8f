"""One six-bar over a turn, the two syntheses on their own, and one linkage of type 2."""

import numpy as np

import optfw as of
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import Design, between, check_range, number, positive
from optfw_problems._shared.linkages.batches import arguments, failed_stage
from optfw_problems._shared.linkages.plane import unit
from optfw_problems.spatial_dwell import figures, model, rssr, six_bar, type_2

_TURN_DEG = np.linspace(0, 360, 721)
_TURN = unit(np.radians(_TURN_DEG))


def animation(problem: of.Problem, design: Design, *, planar_frame: float = 0.5) -> of.Findings:
    """The six-bar to scale in two views over a turn, beside its output motion.

    The loops scale independently: `planar_frame` is the planar loop's frame in the RSSR's unit.
    """
    scale = positive("planar_frame", planar_frame)
    links, verdict = _assemble(problem, design)
    moving = six_bar.motion(links, _TURN)
    views = figures.views(links, moving, _TURN, scale)
    return of.Findings(verdict, figures={"animation": figures.animation(views, _table(moving))})


def curves(problem: of.Problem, design: Design) -> of.Findings:
    """Output angle, velocity, acceleration and both transmission measures over a turn."""
    links, verdict = _assemble(problem, design)
    table = _table(six_bar.motion(links, _TURN))
    return of.Findings(verdict, tables={"turn": table}, figures={"curves": figures.curves(table)})


def rssr_synthesis(problem: of.Problem, design: Design) -> of.Findings:
    """The RSSR with the best force transmission for the offset f and a swing of phi3 - phi1."""
    swing = design["phi3_deg"] - design["phi1_deg"]
    if not 0 < swing <= model.LARGEST_ROCKER_SWING_DEG:
        raise of.InputError(f"{model.FAILURES[0]}, not {swing:g}")
    check_range("f", design["f"], 0)
    links, chi0, f_star = rssr.synthesize(np.radians(swing), design["f"])
    transmission = rssr.motion(links, _TURN).transmission.min()
    if not (min(links) > model.SHORTEST_LINK and transmission > 0):
        raise of.InputError(f"no RSSR swings {swing:g}° with f = {design['f']:g}; raise f")
    values = {"a": links.a, "b": links.b, "c": links.c, "chi0_deg": np.degrees(chi0)}
    values |= {"f_star": f_star, "transmission": transmission}
    above = "above f*, so c is 1 and the transmission is constant"
    return of.Findings(
        f"The rocker swings {swing:g}°; f is {above if links.f > f_star else 'not above f*'}.",
        values={name: float(value) for name, value in values.items()},
    )


def planar_synthesis(problem: of.Problem, design: Design) -> of.Findings:
    """The planar four-bar through the two end positions, with a dead centre between them."""
    lengths = np.array(six_bar.planar_links(_positions(problem, design)))
    exists = (np.isfinite(lengths) & (lengths > model.SHORTEST_LINK)).all()
    return of.Findings(
        "Lengths are for a frame of 1." if exists else f"No such four-bar: {model.FAILURES[1]}.",
        values=dict(zip(("a2", "a3", "a4"), lengths.tolist(), strict=True)),
    )


def reversed_order(
    problem: of.Problem,
    design: Design,
    *,
    output_swing_deg: float = 50.0,
    rocker_swing_deg: float = 56.0,
    delta_theta_deg: float = 11.0,
    chi1_deg: float = -147.0,
    delta_chi_deg: float = 2.5,
    offset: float = -0.45,
    mu_min_deg: float = 37.0,
) -> of.Findings:
    """Type 2, in which the planar loop drives the RSSR. The options are its whole design."""
    import pandas as pd

    inputs = {
        "output_swing_deg": between("output_swing_deg", output_swing_deg, -360, 360),
        "rocker_swing_deg": between("rocker_swing_deg", rocker_swing_deg, 0, 180),
        "delta_theta_deg": number("delta_theta_deg", delta_theta_deg),
        "chi1_deg": number("chi1_deg", chi1_deg),
        "delta_chi_deg": number("delta_chi_deg", delta_chi_deg),
        "offset": number("offset", offset),
        "mu_min_deg": between("mu_min_deg", mu_min_deg, 0, 90),
    }
    values = {name: column.item() for name, column in type_2.rate(**inputs).items()}
    if penalty := values.pop("assembly_penalty"):
        raise of.InputError(f"this linkage cannot run: {failed_stage(penalty, type_2.FAILURES)}")
    chi, spatial = type_2.motion(type_2.synthesize(**inputs))
    table = pd.DataFrame(
        {
            "crank_deg": type_2.TURN_DEG,
            "chi_deg": np.degrees(chi),
            "transmission": spatial.transmission,
        }
    )
    return of.Findings(
        f"The output dwells within ±{values['dwell_osc_deg'] / 2:.2f}° for half a turn.",
        values=values,
        tables={"turn": table},
        figures={"curves": figures.type_2_curves(table)},
    )


def _positions(problem: of.Problem, design: Design) -> six_bar.Positions:
    given = {**problem.parameters, **design}
    check_range("swing_deg", given["swing_deg"], 0, 360)
    return six_bar.Positions(*(np.radians(given[f"{n}_deg"]) for n in six_bar.Positions._fields))


def _assemble(problem: of.Problem, design: Design) -> tuple[six_bar.SixBar, str]:
    inputs = arguments(model.dwell_six_bar, problem, design)
    result = {name: column.item() for name, column in model.dwell_six_bar(**inputs).items()}
    if penalty := result["assembly_penalty"]:
        raise of.InputError(f"this six-bar cannot run: {failed_stage(penalty, model.FAILURES)}")
    verdict = (
        f"The output swings {result['actual_swing_deg']:.1f}° and dwells within "
        f"±{result['dwell_osc_deg'] / 2:.2f}° for {inputs['dwell_deg']:g}° of the crank."
    )
    return six_bar.synthesize(_positions(problem, design), design["f"]), verdict


def _table(moving: six_bar.Motion) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {
            "theta_deg": _TURN_DEG,
            "psi_deg": np.degrees(moving.psi),
            "omega": moving.omega,
            "alpha": moving.alpha,
            "mu_deg": np.degrees(np.arccos(moving.planar.cos_transmission)),
            "transmission": moving.spatial.transmission,
        }
    )
