"""A record of accelerations: a user's file, or one simulated from the model."""

from typing import Any, NamedTuple

import numpy as np

import optfw as of
from optfw.plotting import LineChart
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import listed, number, one_of, positive, whole
from optfw_problems._shared.user_tables import file_row, full_column
from optfw_problems.barrel_modal.structure import ELEMENTS, Barrel, Values, design_values

SENSORS = tuple(f"a{number}" for number in range(1, 9))
SENSOR_NODES = np.arange(1, 9) * ELEMENTS // 8
SIMULATED_MODES = 3
SIMULATED_RATE, SIMULATED_DURATION, SIMULATED_NOISE = 256.0, 300.0, 0.02
MOST_CHANNELS = 64
_FEWEST_SAMPLES, _MOST_SIMULATED = 200, 1_000_000
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "µs": 1e-6, "us": 1e-6, "min": 60.0}


class Record(NamedTuple):
    """Samples by channel, taken `rate` times a second. A channel's unit is "" if none is stated."""

    samples: np.ndarray
    rate: float
    channels: list[str]
    units: list[str]


def simulate(
    problem: of.Problem,
    design: Values,
    *,
    rate: float = SIMULATED_RATE,
    duration: float = SIMULATED_DURATION,
    noise: float = SIMULATED_NOISE,
    seed: int = 0,
) -> of.Findings:
    """A synthetic record of eight accelerometers along the barrel, while the hull pitches.

    It lasts `duration` seconds at `rate` Hz. `noise` is a share of each channel's rms.
    """
    import pandas as pd

    values = design_values(problem, design)
    record = simulated_record(values, seed, rate, duration, noise)
    time = np.arange(len(record.samples)) / record.rate
    chart = LineChart("The start of the synthetic record", [("Time (s)", "Acceleration (m/s²)")])
    for channel in (3, 7):
        chart.add(record.channels[channel], time[:1024], record.samples[:1024, channel])
    columns = {
        f"{name} (m/s²)": y for name, y in zip(record.channels, record.samples.T, strict=True)
    }
    return of.Findings(
        simulation_note(values),
        tables={"record": pd.DataFrame({"time (s)": time, **columns})},
        figures={"accelerations": chart.figure},
    )


def simulated_record(
    values: Values,
    seed: int,
    rate: float = SIMULATED_RATE,
    duration: float = SIMULATED_DURATION,
    noise: float = SIMULATED_NOISE,
) -> Record:
    """Absolute accelerations of the lowest modes under Gaussian pitch, held over each sample."""
    from scipy.signal import cont2discrete, lfilter

    rate, noise = positive("rate", rate), number("noise", noise, 0, 100)
    count = rate * positive("duration", duration)
    count = round(number("rate × duration", count, _FEWEST_SAMPLES, _MOST_SIMULATED))
    rng = np.random.default_rng(whole("seed", seed, 0, 2**32))
    barrel = Barrel.from_values(values)
    modes = barrel.modes("mounted", SIMULATED_MODES, values["absorber_mass"])
    participations = barrel.pitch_participation(modes, values["absorber_mass"])
    x, pitch = barrel.nodes[SENSOR_NODES], rng.standard_normal(count)
    samples = np.outer(pitch, x)
    for omega, p, shape in zip(modes.omega, participations, modes.shapes.T, strict=True):
        # q̈ = p·s²/(s² + 2ζωs + ω²)·u, stepped exactly
        oscillator = [1, 0, 0], [1, 2 * values["modal_damping"] * omega, omega**2]
        numerator, denominator, _ = cont2discrete(oscillator, 1 / rate, method="zoh")
        samples += np.outer(lfilter(numerator[0], denominator, p * pitch), shape[2 * SENSOR_NODES])
    samples += noise * samples.std(axis=0) * rng.standard_normal(samples.shape)
    return Record(samples, rate, list(SENSORS), ["m/s²"] * len(x))


def sensor_shapes(values: Values, channels: list[str]) -> np.ndarray:
    """The simulated modes' shapes at these sensors, a column each."""
    modes = Barrel.from_values(values).modes("mounted", SIMULATED_MODES, values["absorber_mass"])
    return modes.shapes[2 * SENSOR_NODES[[SENSORS.index(name) for name in channels]]]


def simulation_note(values: Values) -> str:
    """What a simulated record is, for the text of an analysis."""
    barrel = Barrel.from_values(values)
    modes = barrel.modes("mounted", SIMULATED_MODES, values["absorber_mass"])
    listing = ", ".join(f"{frequency:.2f}" for frequency in modes.frequencies)
    locked = ", its absorber locked" if values["absorber_mass"] else ""
    return (
        f"Synthetic record of this design{locked}, with modes at {listing} Hz. Sensors a1 to a8 "
        f"are placed every {barrel.length / 8:g} m from the pivot."
    )


def open_record(
    values: Values, path: Any, rate: Any, channels: Any, time_column: str, seed: int
) -> Record:
    """The chosen channels of the file or, without one, of a simulated record."""
    names = None if channels is None else listed("channels", channels, MOST_CHANNELS)
    if path is not None:
        return _read(path, rate, names and list(dict.fromkeys(map(str, names))), time_column)
    record = simulated_record(values, seed, SIMULATED_RATE if rate is None else rate)
    if names is None:
        return record
    chosen = channel_positions(record, "channels", names)
    names, units = ([words[i] for i in chosen] for words in (record.channels, record.units))
    return Record(record.samples[:, chosen], record.rate, names, units)


def channel_positions(record: Record, option: str, names: Any) -> list[int]:
    """Where the channels that an option names stand, whatever their case."""
    folded = [channel.casefold() for channel in record.channels]
    wanted = [str(name).casefold() for name in listed(option, names, MOST_CHANNELS)]
    return [folded.index(one_of("channel", name, folded)) for name in dict.fromkeys(wanted)]


def _read(path: Any, rate: Any, channels: list[str] | None, time_column: str) -> Record:
    time_column = str(time_column)
    wanted = None if channels is None else [*channels, time_column]
    table = of.read_table(path, wanted, numbers=True, optional=[time_column])
    names = [name for name in table.columns if name != time_column]
    if not 1 <= len(names) <= MOST_CHANNELS:
        raise of.InputError(f"{path}: expected 1 to {MOST_CHANNELS} channels, not {len(names)}")
    if len(table) < _FEWEST_SAMPLES:
        raise of.InputError(f"{path}: needs at least {_FEWEST_SAMPLES} samples, not {len(table)}")
    samples = np.column_stack([full_column(path, table, name) for name in names])
    for name, steps in zip(names, np.diff(samples, axis=0).T, strict=True):
        if not steps.any():
            raise of.InputError(f"{path}: column {name!r} never changes; leave it out of channels")
        if (steps >= 0).all():
            raise of.InputError(
                f"{path}: column {name!r} only rises, so it is not a vibration signal; give it "
                "as time_column, or leave it out of channels"
            )
    if rate is not None:
        rate = positive("rate", rate)
    if time_column in table:
        sampled = _sampling_rate(path, table, time_column)
        if rate is not None and abs(rate / sampled - 1) > 0.01:
            raise of.InputError(f"{path}: {time_column!r} gives {sampled:g} Hz, not rate={rate:g}")
        rate = rate or sampled
    elif rate is None:
        raise of.InputError(f"{path}: has no column {time_column!r}; give rate or time_column")
    return Record(samples, rate, names, [table.attrs["units"][name] for name in names])


def _sampling_rate(path: Any, table: DataFrame, name: str) -> float:
    unit = one_of(f"unit of {name}", table.attrs["units"][name], _SECONDS)
    time = full_column(path, table, name) * _SECONDS[unit]
    step = (time[-1] - time[0]) / (len(time) - 1)
    if step <= 0:
        raise of.InputError(f"{path}: column {name!r} must rise")
    # Rounded time stamps pass. A lost sample does not, nor a rate that changes.
    jumps = np.abs(np.diff(time, prepend=time[0] - step) - step)
    drifts = np.abs(time - time[0] - step * np.arange(len(time)))
    for errors, most in ((jumps, 0.6 * step), (drifts, step)):
        if errors.max() > most:
            place = file_row(path, table, int(errors.argmax()))
            raise of.InputError(f"{place}: the samples are not evenly spaced in time here")
    return float(1 / step)
