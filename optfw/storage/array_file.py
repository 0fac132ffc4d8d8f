"""`arrays.parquet`: a run's array outputs, with a line for each evaluation and output."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from optfw.evaluation.array_outputs import Cell, size
from optfw.problem.space import Columns
from optfw.storage.design_index import design_keys
from optfw.storage.rows import Rows

# Writing and reading go by pieces of about this many numbers, so neither needs a second copy.
_PIECE = 500_000


def write_arrays(rows: Rows, file: BinaryIO) -> None:
    """Write every cell that is not empty."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = pa.schema(
        [
            ("row", pa.int64()),
            ("design", pa.uint64()),
            ("output", pa.string()),
            ("shape", pa.list_(pa.int64())),
            ("values", pa.large_list(pa.float64())),
            ("not_kept", pa.string()),
        ]
    )
    keys = design_keys(rows.batch.x).astype(np.uint64)
    with pq.ParquetWriter(file, schema, use_dictionary=["output", "not_kept"]) as writer:
        for name, column in rows.batch.arrays.items():
            filled = np.flatnonzero([cell is not None for cell in column])
            sizes = np.array([size(cell) for cell in column[filled]], dtype=np.int64)
            cuts = np.flatnonzero(np.diff(np.cumsum(sizes + 1) // _PIECE)) + 1
            for places, lengths in zip(np.split(filled, cuts), np.split(sizes, cuts), strict=True):
                cells = column[places]
                flat = np.concatenate([np.empty(0), *(c.ravel() for c in cells if size(c))])
                parts = [
                    rows.numbers[places],
                    keys[places],
                    [name] * len(places),
                    [getattr(cell, "shape", None) for cell in cells],
                    pa.LargeListArray.from_arrays(np.append(0, np.cumsum(lengths)), flat),
                    [cell if isinstance(cell, str) else None for cell in cells],
                ]
                writer.write_table(pa.table(parts, schema=schema))


def read_arrays(path: Path, rows: Rows) -> Columns:
    """The array outputs of these rows.

    A run that is killed while it renumbers its rows leaves this file and the table with different
    numbers. So a line is placed by its number only if its design agrees, and otherwise by design.
    """
    import pyarrow.parquet as pq

    keys = design_keys(rows.batch.x).astype(np.uint64).tolist()
    exact = {
        pair: place for place, pair in enumerate(zip(rows.numbers.tolist(), keys, strict=True))
    }
    by_design = {key: place for place, key in enumerate(keys)}
    arrays: Columns = {}
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            piece = file.read_row_group(group, use_threads=False)
            values = piece["values"].combine_chunks()
            flat, offsets = values.values.to_numpy(), values.offsets.to_numpy()
            for line, about in enumerate(piece.drop_columns("values").to_pylist()):
                place = exact.get((about["row"], about["design"]), by_design.get(about["design"]))
                if place is None:
                    continue
                cell: Cell = about["not_kept"]
                if cell is None:
                    cell = flat[offsets[line] : offsets[line + 1]].reshape(about["shape"]).copy()
                if about["output"] not in arrays:
                    arrays[about["output"]] = np.full(len(rows), None)
                column = arrays[about["output"]]
                if column[place] is None or (about["row"], about["design"]) in exact:
                    column[place] = cell
    return arrays
