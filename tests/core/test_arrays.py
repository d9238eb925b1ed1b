import mmap

import numpy as np
import pytest

from shortlist.core import arrays
from shortlist.core.arrays import grown, grows_in_place


@pytest.mark.parametrize("fill", [0, -1])
@pytest.mark.parametrize("shape", [(), (3,)])
def test_an_array_keeps_its_rows_and_fills_the_new_ones_however_large_it_grows(shape, fill):
    array, length = np.zeros((0, *shape), np.int32), 0
    while length < 4_000_000:
        written, length = length, 2 * length + 1
        array = grown(array, length, fill)
        assert (np.arange(written) == array[:written].T).all()
        assert len(array) >= length
        assert (array[written:] == fill).all()
        array[:length].T[:] = np.arange(length)


def test_a_large_array_grows_without_a_copy():
    array = grown(np.zeros(0), 1_000_000)
    assert grows_in_place(array, 2_000_000)
    assert np.shares_memory(array, grown(array, 2_000_000))


def test_growing_a_part_or_an_outgrown_array_leaves_the_latest_alone():
    outgrown = grown(np.zeros(0), 1_000_000)
    latest = grown(outgrown, 2_000_000)
    latest[:] = 1
    for other in (outgrown, latest[:1_500_000], latest[::-1]):
        longer = grown(other, 3_000_000)
        assert not np.shares_memory(longer, latest)
        assert longer.sum() == len(other)


def test_an_array_still_grows_if_the_system_refuses_the_address_space(monkeypatch):
    monkeypatch.setattr(arrays, "_MAPPED_GROWTH", 2**36)
    longer = grown(np.ones(5), 1_000_000)
    assert not isinstance(longer.base, mmap.mmap)
    assert longer.sum() == 5
