"""The machine at work: its speed steps, and what one hole takes."""

import math

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.inputs import Design, positive
from optfw_problems.drill_press.analyses.common import machine
from optfw_problems.drill_press.cutting import DRIVE_EFFICIENCY, cut
from optfw_problems.drill_press.parameters import Numbers, Press

_OUTER_OVER_EFFECTIVE = 5  # mm, on a pulley's diameter
_APPROACH = 3  # mm


def speeds(problem: of.Problem, design: Design) -> of.Findings:
    """The five speeds with their pulleys and belt lengths, and the saw diagram."""
    import pandas as pd

    p = machine(problem, design)
    rpm, driving, driven = map(np.array, (p.spindle_speeds, p.motor_pulleys, p.spindle_pulleys))
    table = pd.DataFrame(
        {
            "step": range(1, len(rpm) + 1),
            "speed (rpm)": rpm,
            "ratio": p.motor_speed / rpm,
            "motor pulley (mm)": driving,
            "spindle pulley (mm)": driven,
            "motor outer (mm)": driving + _OUTER_OVER_EFFECTIVE,
            "spindle outer (mm)": driven + _OUTER_OVER_EFFECTIVE,
            "belt length (mm)": p.belt_lengths,
            "belt speed (m/s)": p.belt_speeds,
            "drills from (mm)": p.cutting_speed_min / _cutting_speed(1, rpm),
            "drills to (mm)": p.cutting_speed_max / _cutting_speed(1, rpm),
        }
    )
    to_order = 10 * math.ceil((p.belt_length + np.pi * _OUTER_OVER_EFFECTIVE) / 10)
    return of.Findings(
        f"Five speeds from {rpm[0]:g} to {rpm[-1]:g} rpm on one belt, SPZ {to_order} La. The steps "
        f"need different lengths, so the motor must slide by {p.belt_take_up:.1f} mm.",
        values={"belt_to_order": to_order, "belt_take_up": float(p.belt_take_up)},
        tables={"pulleys": table},
        figures={"saw": _saw_diagram(p)},
    )


def drilling(
    problem: of.Problem,
    design: Design,
    *,
    drill: float | None = None,
    drill_feed: float | None = None,
    speed: float | None = None,
    depth: float = 20.0,
) -> of.Findings:
    """Force, torque, power and time for one hole, and the largest drill that the motor turns.

    `drill` and `depth` are in mm, `drill_feed` in mm/rev and `speed` in rpm. The defaults are the
    largest drill, the problem's feed, and the fastest step that does not cut too fast.
    """
    p = machine(problem, design)
    drill = positive("drill", p.drill_max if drill is None else drill, "mm")
    feed = positive("drill_feed", p.feed if drill_feed is None else drill_feed, "mm/rev")
    depth = positive("depth", depth, "mm")
    if speed is None:
        gentle = [n for n in p.spindle_speeds if _cutting_speed(drill, n) <= p.cutting_speed_max]
        speed = max(gentle, default=p.spindle_speeds[0])
    speed = positive("speed", speed, "rpm")

    hole = cut(p, drill, feed, speed)
    power_required = hole.power / DRIVE_EFFICIENCY
    # Power grows with the square of the diameter.
    largest = drill * np.sqrt(p.motor_power / power_required)
    minutes = (depth + drill / 3 + _APPROACH) / (feed * speed)
    values = {
        "speed": speed,
        "cutting_speed": _cutting_speed(drill, speed),
        "thrust": hole.thrust,
        "cutting_torque": hole.torque,
        "cutting_power": hole.power,
        "feed_power": hole.thrust * feed * speed / 60000,
        "power_required": power_required,
        "largest_drill": largest,
        "drilling_time": minutes,
    }
    text = (
        f"A {drill:g} mm drill at {speed:g} rpm ({values['cutting_speed']:.1f} m/min) and "
        f"{feed:g} mm/rev takes {hole.thrust:.0f} N, {hole.torque:.0f} N·mm and "
        f"{power_required:.0f} W of the motor's {p.motor_power:.0f} W, and {minutes:.3g} min for "
        f"{depth:g} mm. At this speed and feed the motor turns drills up to {largest:.2f} mm."
    )
    if hole.thrust > p.thrust * (1 + 1e-9):
        text += f" The machine was checked for only {p.thrust:.0f} N."
    return of.Findings(text, values={name: float(value) for name, value in values.items()})


def _cutting_speed(drill: Numbers, rpm: Numbers) -> Numbers:
    """In m/min."""
    return np.pi * drill * rpm / 1000


def _saw_diagram(p: Press) -> Figure:

    figure = plotting.figure("Cutting speed of each step; the band is the wanted range")
    widest, fastest = 1.25 * p.drill_max, 1.4 * p.cutting_speed_max
    for rpm in p.spindle_speeds:
        x = np.array([0, min(widest, fastest / _cutting_speed(1, rpm))])
        figure.add_scatter(x=x, y=_cutting_speed(x, rpm), mode="lines", name=f"{rpm:g} rpm")
    band = {"y0": p.cutting_speed_min, "y1": p.cutting_speed_max}
    figure.add_hrect(**band, fillcolor=plotting.colours.BLUE, opacity=0.12, line_width=0)
    for drill in (p.drill_min, p.drill_max):
        figure.add_vline(x=drill, line={"color": plotting.colours.GREY, "dash": "dot"})
    return figure.update_layout(
        xaxis_title="drill diameter (mm)",
        yaxis_title="cutting speed (m/min)",
    )
