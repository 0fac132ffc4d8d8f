"""Responses that sum up the repeats of a setting: their spread, and signal-to-noise ratios."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.experiments.coding import Coding, Observations, Settings
from optfw.experiments.trials import Trials

_CALL = re.compile(r"\s*(\w+)\s*\((.+)\)\s*")


def _sd(y: np.ndarray) -> float:
    return float(y.std(ddof=1)) if np.ptp(y) else 0.0


# The signal-to-noise ratios are Taguchi's, in decibels. For each of them, larger is better.
_STATISTICS: dict[str, Callable[[np.ndarray], float]] = {
    "mean": lambda y: y.mean(),
    "sd": _sd,
    "log_sd": lambda y: np.log(_sd(y)),
    "variance": lambda y: _sd(y) ** 2,
    "range": lambda y: np.ptp(y),
    "cv": lambda y: _sd(y) / np.abs(y.mean()),
    "sn_smaller": lambda y: -10 * np.log10(np.mean(y**2)),
    "sn_larger": lambda y: -10 * np.log10(np.mean(1 / y**2)) if y.min() > 0 else np.nan,
    "sn_nominal": lambda y: 20 * np.log10(np.abs(y.mean()) / _sd(y)),
    "sn_variance": lambda y: -20 * np.log10(_sd(y)),
}
_OF_ONE_RESULT = ("mean", "sn_smaller", "sn_larger")


@dataclass(frozen=True)
class Spread:
    """A statistic of all the results that some columns hold for one setting."""

    statistic: str
    columns: tuple[str, ...]

    @classmethod
    def parse(cls, text: object) -> "Spread":
        """From text such as `sd(gloss)` or `sn_larger(y1, y2, y3)`."""
        if not isinstance(text, str) or not (call := _CALL.fullmatch(text)):
            raise InputError(f"write a statistic of columns, such as 'sd(gloss)', not {text!r}")
        check_known("statistic", [call[1].lower()], _STATISTICS)
        return cls(call[1].lower(), tuple(dict.fromkeys(n.strip() for n in call[2].split(","))))

    @property
    def least(self) -> float:
        """The smallest value that the statistic can have."""
        return 0.0 if self.statistic in ("sd", "variance", "range", "cv") else -np.inf

    def unit(self, of_columns: str) -> str:
        if self.statistic.startswith("sn_"):
            return "dB"
        is_scale = of_columns in ("°C", "°F", "degC", "degF")  # a spread is a difference
        keeps = self.statistic == "mean" or (self.statistic in ("sd", "range") and not is_scale)
        return of_columns if keeps else ""

    def of(self, settings: Settings, results: Settings, labels: list[str]) -> np.ndarray:
        """The statistic in the first trial of each setting that has enough results; else NaN."""
        values = np.full(len(labels), np.nan)
        if not labels:
            return values
        table = np.column_stack([results[name] for name in self.columns])
        distinct = Observations.of(settings, np.zeros(len(labels)), Coding.spanning(settings))
        order = np.argsort(distinct.group, kind="stable")
        for rows in np.split(order, distinct.counts.cumsum()[:-1]):
            repeats = table[rows][~np.isnan(table[rows])]
            if len(repeats) >= (1 if self.statistic in _OF_ONE_RESULT else 2):
                with np.errstate(all="ignore"):
                    values[rows[0]] = _STATISTICS[self.statistic](repeats)
                if not np.isfinite(values[rows[0]]):
                    shown = ", ".join(f"{value:g}" for value in repeats[:6])
                    raise InputError(
                        f"{self.statistic} is undefined for the results {shown}, at the setting "
                        f"of {labels[rows[0]]}"
                    )
        return values


def with_spreads(trials: Trials, spreads: Mapping[str, Spread], responses: Sequence[str]) -> Trials:
    """The trials with the results of these responses alone, some of which are spreads."""
    results, units = dict(trials.results), dict(trials.units)
    for name, spread in spreads.items():
        with located(f"spread {name!r}"):
            if len({units[column] for column in spread.columns} - {""}) > 1:
                raise InputError("its columns have different units; give one under units")
            results[name] = spread.of(trials.settings, trials.results, trials.labels)
        units[name] = spread.unit(units[spread.columns[0]])
    return replace(trials, results={name: results[name] for name in responses}, units=units)
