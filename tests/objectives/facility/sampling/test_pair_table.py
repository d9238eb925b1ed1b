"""A pair table's shortcuts give what its similarities give one by one."""

import numpy as np
import pytest

from shortlist.algorithms.ground_set import GroundSet, Problem
from shortlist.objectives.facility.facility_location import FacilityLocation
from shortlist.objectives.facility.row_sums import sums_of_maxima
from shortlist.objectives.facility.sampling.pair_table import PairTableChain
from support.objectives import edits_of


@pytest.mark.parametrize("count", range(10))
def test_rows_are_summed_whether_or_not_they_come_in_fours(count):
    rng = np.random.default_rng(count)
    table, slots = rng.integers(2**16, size=(21, 37), dtype=np.uint16), rng.integers(20, size=count)
    expected = np.maximum(table[slots], table[20]).sum(axis=1)
    assert sums_of_maxima(table, slots, table[20]).tolist() == expected.tolist()


@pytest.mark.parametrize("depths", [[2], [1, 3, 6]])
def test_sifting_counts_the_depths_at_which_a_row_adds_the_threshold(depths):
    vectors = np.random.default_rng(0).normal(size=(603, 6)).tolist()
    items = [{"id": str(name), "vector": vector} for name, vector in enumerate(vectors)]
    ground = GroundSet(Problem(objective := FacilityLocation(), 6))
    ground.apply(edits_of(items, objective))
    chain, rows = ground.oracle.chain(), ground.live_rows()[6:]
    assert isinstance(chain, PairTableChain)
    chain.extend(ground.live_rows()[:6])
    threshold = np.sort(chain.gains(rows, depths[-1]))[400]  # One row adds exactly this.
    expected = sum(chain.gains(rows, depth) >= threshold for depth in depths)
    assert chain.sift(rows, np.array(depths), threshold).tolist() == expected.tolist()
    assert len(set(expected)) > 1
