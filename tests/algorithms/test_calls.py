"""Oracle calls are exact, so a rise in them fails here however busy the machine is."""

import pytest

from shortlist import Shortlist
from shortlist.bench.speed.workloads import Workload


def all_calls(top):
    return top.calls.oracle_calls + top.calls.polish_calls


def calls_per_event_of_churn(objective, live, steps):
    workload = Workload(objective, live, seed=0)
    top = Shortlist(objective, 20, param=workload.param)
    for table in workload.load():
        top.apply(table)
    top.summary()
    before, events = all_calls(top), 0
    for _ in range(steps):
        top.apply(batch := workload.churn())
        top.summary()
        events += len(batch)
    return (all_calls(top) - before) / events


@pytest.mark.parametrize(("objective", "most"), [("coverage", 1.2), ("facility-location", 35)])
@pytest.mark.parametrize("live", [20_000, 100_000])
def test_calls_per_event_stay_low_at_any_size(objective, most, live):
    assert 0.5 <= calls_per_event_of_churn(objective, live, steps=60) <= most
