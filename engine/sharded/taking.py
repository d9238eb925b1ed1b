"""This module takes rows out of a table, and copies each list in one piece.

Arrow's own `take` finds the index of every element of a list, which for vectors costs more than
decoding them did.
"""

import pyarrow as pa

from shortlist.core import arrow
from shortlist.core.arrays import Rows
from shortlist.core.columns import Cells


def take(table: pa.Table, rows: Rows) -> pa.Table:
    """Return a table of these rows, as `table.take(rows)` does."""
    columns = [_take(column, rows) for column in table.columns]
    return pa.Table.from_arrays(columns, schema=table.schema)


def _take(column: pa.ChunkedArray, rows: Rows) -> pa.Array | pa.ChunkedArray:
    kind = column.type
    holds_numbers = arrow.is_number(kind.value_type if pa.types.is_list(kind) else kind)
    if not (holds_numbers or pa.types.is_string(kind)):
        return column.take(arrow.from_numpy(rows))
    cells = Cells.of(column)
    valid = None if cells.present.all() else cells.present[rows]
    if arrow.is_number(kind):
        return arrow.from_numpy(cells.data[rows], valid)
    data, offsets = cells.gathered(rows)
    if pa.types.is_string(kind):
        return arrow.cut_strings(data, offsets, valid)
    return arrow.cut_lists(arrow.from_numpy(data), offsets, valid)
