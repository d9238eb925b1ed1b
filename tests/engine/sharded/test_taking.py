import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from shortlist.engine.sharded.taking import take

NUMBERS = st.integers(0, 100)
COLUMNS = {
    pa.int8(): NUMBERS,
    pa.float64(): NUMBERS,
    pa.string(): st.text(max_size=4),
    pa.large_string(): st.text(max_size=4),
    pa.list_(pa.float32()): st.lists(NUMBERS, max_size=4),
    pa.list_(pa.uint64()): st.lists(NUMBERS, max_size=4),
    pa.large_list(pa.float32()): st.lists(NUMBERS, max_size=4),
    pa.list_(pa.string()): st.lists(st.text(max_size=2), max_size=2),
}


@given(st.data(), st.integers(2, 8))
def test_the_rows_are_those_that_arrow_takes(data, length):
    def column(kind):
        values = st.lists(st.none() | COLUMNS[kind], min_size=length, max_size=length)
        return pa.array(data.draw(values), kind)

    def chunk():
        return pa.table({str(kind): column(kind) for kind in COLUMNS})[1:]

    table = pa.concat_tables([chunk() for _ in range(data.draw(st.integers(1, 2)))])
    rows = np.array(data.draw(st.lists(st.integers(0, len(table) - 1))), np.int64)
    taken = take(table, rows)
    taken.validate(full=True)
    assert taken.equals(table.take(rows))
