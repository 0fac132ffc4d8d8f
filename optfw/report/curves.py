"""The array outputs of the plotted designs, thinned so that the page stays small."""

from typing import Any

import numpy as np

from optfw.evaluation.constraint_rows import governing_elements
from optfw.report.plotted_rows import PlottedRows
from optfw.run.data import RunData, baseline_place

_MOST_CURVES = 12
_MOST_NUMBERS = 300_000
# A long curve keeps its lowest and highest point in each of this many stretches.
_STRETCHES = 200
_DESIGNS_AT_ONCE = 100


def curve_data(result: RunData, shown: PlottedRows, start: int) -> dict[str, Any]:
    """What the page draws for a selected design. Nothing here calls the model.

    The design at position `start`, the baselines and the front come first, while there is room.
    """
    batch, places = result.design_rows.batch, _places(result, shown)
    stored = [k for k, cells in batch.arrays.items() if any(np.ndim(cell) for cell in cells)]
    names = sorted(stored, key=lambda name: name not in shown.problem.compiled.read)[:_MOST_CURVES]
    order = [start, *shown.positions("baseline").tolist(), *range(len(places))]
    designs: list[dict[str, Any] | None] = [None] * len(places)
    room = _MOST_NUMBERS
    for design in dict.fromkeys(order) if names else ():
        if places[design] >= 0 and room > 0:
            cells = {name: batch.arrays[name][places[design]] for name in names}
            designs[design] = curves = _thinned(cells)
            room -= sum(len(c["y"]) + len(c["at"] or ()) for c in curves.values())
    axes = [name for name in names if _is_axis(batch.arrays[name][places[places >= 0]])]
    return {
        "names": names,
        "left_out": [name for name in stored if name not in names],
        "units": {name: shown.problem.units.get(name, "") for name in names},
        "axes": axes,
        "designs": designs,
    }


def governing(result: RunData, shown: PlottedRows, only: int | None = None) -> list[dict[str, str]]:
    """For each plotted design, the governing element of each constraint on an array.

    With `only`, the number of one evaluation, the other designs are left empty.
    """
    places = _places(result, shown)
    found: list[dict[str, str]] = [{} for _ in places]
    stored = np.flatnonzero((places >= 0) & [only in (None, row) for row in shown.rows])
    for designs in np.array_split(stored, len(stored) // _DESIGNS_AT_ONCE + 1):
        if len(designs):
            elements = governing_elements(
                shown.problem, result.design_rows.batch.take(places[designs])
            )
            for design, own in zip(designs.tolist(), elements, strict=True):
                found[design] = own
    return found


def _places(result: RunData, shown: PlottedRows) -> np.ndarray:
    """Where each plotted design is among the run's rows; -1 if it is not."""
    place_of = {number: place for place, number in enumerate(result.design_rows.numbers.tolist())}
    found = [
        baseline_place(shown.problem, result.design_rows, row)
        if isinstance(row, str)
        else place_of.get(row)
        for row in shown.rows
    ]
    return np.array([-1 if place is None else place for place in found], dtype=int)


def _thinned(cells: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Curves of one length keep the same positions, so one can be drawn against another."""
    curves = {name: cell.ravel() for name, cell in cells.items() if isinstance(cell, np.ndarray)}
    kept: dict[int, np.ndarray] = {}
    for curve in curves.values():
        if len(curve) > 2 * _STRETCHES:
            kept[len(curve)] = np.union1d(kept.get(len(curve), [0, len(curve) - 1]), _peaks(curve))
    return {
        name: {
            "length": len(curve),
            "at": kept[len(curve)].tolist() if len(curve) in kept else None,
            "y": [float(f"{y:.7g}") for y in curve[kept.get(len(curve), slice(None))].tolist()],
        }
        for name, curve in curves.items()
    }


def _peaks(curve: np.ndarray) -> np.ndarray:
    width = -(-len(curve) // _STRETCHES)
    stretches = np.pad(curve, (0, -len(curve) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    peaks = np.append(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return np.asarray(np.minimum(peaks, len(curve) - 1))


def _is_axis(cells: np.ndarray) -> bool:
    """Whether an output rises and is the same in all designs, as a list of frequencies is."""
    curves = [cell for cell in cells if isinstance(cell, np.ndarray)]
    same = len(curves) > 1 and all(np.array_equal(curves[0], curve) for curve in curves)
    return same and bool(np.all(np.diff(curves[0].ravel()) > 0))
