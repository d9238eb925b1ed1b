"""Tests of the conversions to and from Arrow, against Arrow's own."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from shortlist.core import arrow


@pytest.mark.parametrize("texts", [[], [None], ["a", "", "é"], ["a", None, "é"] * 50])
def test_strings_equal_those_that_arrow_makes(texts):
    assert arrow.strings(texts).equals(pa.array(texts, pa.string()))


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_a_slice_of_strings_gives_only_its_own_bytes(kind):
    strings = pa.array(["left", "é", None, "bc", "right"], kind)[1:4]
    data, offsets = arrow.string_buffers(strings)
    assert (data.tobytes(), offsets.tolist()) == ("ébc".encode(), [0, 2, 2, 4])
    assert arrow.sizes(strings).tolist() == [2, 0, 2]
    assert arrow.validity(strings).tolist() == [True, False, True]


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.uint64, np.float32, np.float64])
def test_numbers_keep_their_type_and_values_both_ways(dtype):
    values = np.arange(5, dtype=dtype)
    assert arrow.from_numpy(values).equals(pa.array(values))
    np.testing.assert_array_equal(arrow.to_numpy(pa.array(values)[2:]), values[2:], strict=True)


def test_no_conversion_imports_pandas():
    program = (
        "import sys; from shortlist.core import arrow\n"
        "arrow.lists(arrow.to_numpy(arrow.numbers([1.0, None])), [2])\n"
        "arrow.string_buffers(arrow.strings(['a', None])); arrow.large_strings([b'a'])\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    "kind", [pa.list_(pa.int8()), pa.large_list(pa.int8()), pa.list_(pa.int8(), 2)], ids=str
)
def test_a_slice_of_lists_gives_only_its_own_elements(kind):
    lists = pa.array([[1, 2], [3, 4], [5, 6], [7, 8]], kind)
    for start, stop in [(0, 4), (1, 3), (0, 1), (2, 2)]:
        elements, offsets = arrow.list_parts(lists[start:stop])
        assert elements.to_pylist() == list(range(2 * start + 1, 2 * stop + 1))
        assert offsets.tolist() == list(range(0, 2 * (stop - start) + 1, 2))
