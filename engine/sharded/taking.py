"""This module takes rows out of a table, and copies each list in one piece.

Arrow's own `take` finds the index of every element of a list, which for vectors costs more than
decoding them did.
"""

import numpy as np
import pyarrow as pa

from shortlist.core import arrow
from shortlist.core.arrays import Array, Rows
from shortlist.core.columns import Cells
from shortlist.core.kernels import lean_kernel


def take(table: pa.Table, rows: Rows) -> pa.Table:
    """Return a table of these rows, as `table.take(rows)` does."""
    columns = [_take(column, rows) for column in table.columns]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _take(column: pa.ChunkedArray, rows: Rows) -> pa.Array | pa.ChunkedArray:
    kind = column.type
    if _is_number(kind):
        cells = Cells.of(column)
        return arrow.from_numpy(cells.data[rows], _valid(cells, rows))
    if not (pa.types.is_string(kind) or (pa.types.is_list(kind) and _is_number(kind.value_type))):
        return column.take(arrow.from_numpy(rows))
    cells = Cells.of(column)
    offsets = np.concatenate(([0], np.diff(cells.offsets)[rows].cumsum()))
    data, width = np.empty(offsets[-1], cells.data.dtype), cells.data.itemsize
    starts = cells.offsets[rows]
    _copy_cells(cells.data.view(np.uint8), starts * width, data.view(np.uint8), offsets * width)
    if pa.types.is_string(kind):
        return arrow.cut_strings(data, offsets, _valid(cells, rows))
    return arrow.cut_lists(arrow.from_numpy(data), offsets, _valid(cells, rows))


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _valid(cells: Cells, rows: Rows) -> Array | None:
    return None if cells.present.all() else cells.present[rows]


@lean_kernel
def _copy_cells(source: Array, starts: Rows, target: Array, offsets: Rows) -> None:
    for i, start in enumerate(starts):
        cell, place = source[start:], target[offsets[i] : offsets[i + 1]]
        for at in range(len(place)):
            place[at] = cell[at]
