import random
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shortlist.algorithms.base import Assignment
from shortlist.algorithms.dynamic.non_monotone import FIRST, SECOND, SUBSET, NonMonotone
from shortlist.algorithms.structures.subsets import double_greedy
from shortlist.core.hashing import hash_tokens, salt
from support.engines import Rig, batchings, cut, live_after, optimum, random_stream, streams
from support.objectives import cut as cut_weight
from support.passes import TrackedGroundSet, in_hashed_order, plain_pass


@given(streams(100, 25), batchings, st.integers(1, 8))
def test_the_second_solution_is_a_plain_pass_over_what_the_first_left(stream, batching, k):
    tracked = TrackedGroundSet("max-cut", k, epsilon=0.7)
    search = NonMonotone().search(tracked.ground, Assignment())
    for batch in cut(stream, batching):
        parts = {(each.rung, each.part): each for each in search.step(tracked.apply(batch))}
        for (rung, part), proposal in parts.items():
            first, members = tracked.members(parts[rung, FIRST]), tracked.members(proposal)
            assert proposal.value == cut_weight([tracked.live[name] for name in members])
            if part == SUBSET:
                assert set(members) <= set(first)
                continue
            purpose, taken = ("first", []) if part == FIRST else ("second", first)
            rest = (item for name, item in tracked.live.items() if name not in taken)
            order = in_hashed_order(rest, salt(0, purpose, rung))
            assert members == plain_pass(cut_weight, order, proposal.threshold, k)


@given(streams(40, 12), st.randoms(use_true_random=True))
def test_double_greedy_decides_as_its_definition_does(stream, rng):
    tracked = TrackedGroundSet("max-cut", 3)
    tracked.apply(stream)
    items = list(tracked.live.values())
    coins, kept = np.array([rng.random() for _ in items]), []
    for place, item in enumerate(items):
        to_come = items[place + 1 :]
        keeping = max(cut_weight([*kept, item]) - cut_weight(kept), 0)
        dropping = max(cut_weight(kept + to_come) - cut_weight([*kept, item, *to_come]), 0)
        if keeping + dropping == 0 or coins[place] < keeping / (keeping + dropping):
            kept.append(item)
    rows = tracked.ground.store.find(hash_tokens(list(tracked.live)))
    chosen = double_greedy(tracked.ground.oracle, rows, coins)
    assert tracked.ids(chosen) == [item["id"] for item in kept]


@pytest.mark.parametrize("base", ["leveling", "filtering"])
@pytest.mark.parametrize(("subset", "share"), [("double-greedy", 1 / 8.2), ("uniform", 1 / 10.2)])
def test_the_mean_over_seeds_meets_the_guarantee(base, subset, share):
    for case in range(6):
        stream, k = list(random_stream(random.Random(case), 40, 11)), 2 + case % 4
        best, tune = optimum(cut_weight, live_after(stream), k), {"base": base, "subset": subset}
        rigs = [Rig("max-cut", k, tune=tune, seed=seed, polish=False) for seed in range(4)]
        summaries = [rig.run(stream, [9])[-1] for rig in rigs]
        assert summaries[0].guarantee == pytest.approx(share, abs=1e-4)
        assert statistics.mean(summary.value for summary in summaries) >= share * best
        assert all(summary.value <= best <= summary.upper_bound for summary in summaries)


def winning_parts(items, k, seed):
    tracked = TrackedGroundSet("max-cut", k, epsilon=2.0, seed=seed, polish=False)
    change = tracked.apply(items)
    proposals = NonMonotone().search(tracked.ground, Assignment()).step(change)
    best = max(proposal.value for proposal in proposals)
    published = Rig("max-cut", k, epsilon=2.0, seed=seed, polish=False).run(items)[-1]
    assert published.value == best
    return {proposal.part for proposal in proposals if proposal.value == best}, best


def test_only_the_second_solution_wins_where_a_hub_blocks_its_leaves():
    # Once the hub is in, no leaf adds anything.
    hub = {"id": "hub", "neighbors": {"outside": 1}}
    leaves = [{"id": f"leaf{n}", "neighbors": {"hub": 1}} for n in range(3)]
    outcomes = [winning_parts([hub, *leaves], 4, seed) for seed in range(20)]
    assert ({SECOND}, 3) in outcomes


def test_only_the_subset_wins_where_later_items_spoil_an_early_one():
    # The spoiler adds 3 if it comes first, and in the end it costs each of the others 4.
    spoiler = {"id": "spoiler", "neighbors": {"outside": 3}}
    others = [{"id": f"other{n}", "neighbors": {"spoiler": 4, "outside": 3}} for n in range(3)]
    outcomes = [winning_parts([spoiler, *others], 6, seed) for seed in range(20)]
    assert ({SUBSET}, 21) in outcomes


@given(streams(60, 20), st.integers(1, 12))
def test_polish_never_lowers_the_value_and_adds_nothing_harmful(stream, k):
    plain, polished = (Rig("max-cut", k, polish=on).run(stream)[-1] for on in (False, True))
    assert polished.value >= plain.value
    assert all(item.gain > 0 for item in polished.items[len(plain.items) :])


def test_the_second_solution_is_left_out_only_while_the_first_proves_the_guarantee():
    def node(name, neighbors):
        return {"id": name, "neighbors": list(neighbors)}

    def parts_after(events):
        summaries = [rig.step(events)[-1] for rig in rigs]
        assert summaries[0] == summaries[1]
        used = [rig.engine.states[None].select().proposals for rig in rigs]
        assert used[0] == used[1]
        return {proposal.part for proposal in used[0]}

    rigs = [Rig("max-cut", k=20, actors=actors, emit="every") for actors in (0, "per-guess")]
    assert parts_after([node(f"node {n}", range(n, n + 10)) for n in range(3000)]) == {FIRST}
    # A clique of heavy hubs raises the bound far more than it raises the first threshold.
    hubs = [f"hub {n}" for n in range(21)]
    edges = [{"id": hub, "neighbors": {other: 9 for other in hubs if other != hub}} for hub in hubs]
    assert SECOND in parts_after(edges)
    assert parts_after([{"op": "delete", "id": hub} for hub in hubs]) == {FIRST}
