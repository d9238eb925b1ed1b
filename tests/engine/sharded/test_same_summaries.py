"""Any number of shards publishes, byte for byte, what one process does."""

import os
import random

import numpy as np
import pytest

from shortlist.algorithms import ground_set
from shortlist.algorithms.audits import solution_audit
from shortlist.algorithms.greedy import completion
from shortlist.engine.sharded import candidates
from shortlist.objectives.base import Oracle
from shortlist.objectives.facility.sampling import objective as sampling
from support.engines import Rig, ShardedRig, delete, live_after, optimum
from support.objectives import EXAMPLES, random_item
from support.rules import product, random_rules

SEED = int(os.environ.get("SHORTLIST_TEST_SEED", "0"))
SUBMODULAR = [name for name in EXAMPLES if name != "dpp-plus-one"]


@pytest.fixture(autouse=True)
def few_candidates(monkeypatch):
    """Shrink every list, so that among some hundred items most are no candidates."""
    monkeypatch.setattr(ground_set, "_LEAST_POOL_PART", 2)
    monkeypatch.setattr(solution_audit, "_LEAST_CHALLENGERS", 1)
    monkeypatch.setattr(candidates, "_SPARE_CANDIDATES", 0)
    monkeypatch.setattr(completion, "_SEARCHED_WHOLE", 50)
    monkeypatch.setattr(sampling, "_LIVE_SIZE", 10)
    monkeypatch.setattr(Oracle, "counted_at_least", 40)
    monkeypatch.setattr(Oracle, "counted_per_choice", 1)
    for kind in (Oracle, *Oracle.__subclasses__()):
        monkeypatch.setattr(kind, "signature_lists", 8)


def history(seed, ids, steps=14):
    """Yield batches, and be sent the ids last published, some of which the next batch deletes."""
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    payloads = [random_item(numbers, 0, ids) for _ in range(rng.choice([3, ids, 2 * ids]))]
    chosen = []
    for step in range(steps):
        names = [str(rng.randrange(ids)) for _ in range(rng.choice([0, 1, 8, ids // 4, ids]))]
        deleted = rng.choice([0.1, 0.1, 0.3, 0.9])
        batch = [delete(name) for name in chosen if rng.random() < 0.3] + [
            delete(name)
            if rng.random() < deleted
            else product(rng, name)
            | rng.choice(payloads)
            | {
                "id": name,
                "meta": rng.randrange(2),
                "time": 1_700_000_000 + step + rng.randrange(4),
            }
            for name in names
        ]
        chosen = yield batch


def assert_same(objective, seed, k=4, ids=300, **settings):
    """Return the last summaries, and the least share of the items that were candidates."""
    one, *others = [Rig(objective, k, **settings)] + [
        ShardedRig(objective, k, shards, **settings) for shards in (2, 7)
    ]
    batches, chosen, least_share = history(seed, ids), None, 1.0
    for _ in range(14):
        batch = batches.send(chosen)
        expected = [summary.to_json() for summary in one.step(batch)]
        for rig in others:
            assert [summary.to_json() for summary in rig.step(batch)] == expected
            assert rig.engine.live == one.engine.live
        chosen = [name for summary in one.engine.current() for name in summary.ids]
        if "key_by" not in settings and one.engine.live:
            least_share = min(least_share, others[0].engine.candidates / one.engine.live)
    for rig in others:
        assert rig.engine.assignments() == one.engine.assignments()
    return least_share


@pytest.mark.parametrize("settings", [{}, {"polish": False}, {"algorithm": "greedy"}], ids=str)
@pytest.mark.parametrize("name", SUBMODULAR)
def test_every_objective(name, settings):
    example = EXAMPLES[name]
    assert_same(example.objective, SEED + len(name), ids=200, param=example.params, **settings)


def test_greedy_on_an_objective_that_is_not_submodular():
    param = EXAMPLES["dpp-plus-one"].params
    assert_same("dpp", SEED, ids=200, param=param, algorithm="greedy")


@pytest.mark.parametrize("name", ["coverage", "few-points", "max-cut", "words"])
def test_most_items_are_no_candidates(name):
    example = EXAMPLES[name]
    assert assert_same(example.objective, seed=5, ids=3000, param=example.params) < 0.3


@pytest.mark.parametrize(
    "settings",
    [
        {"counts": True},
        {"examples": 2, "counts": True},
        {"examples": 40},
        {"novel": 2},
        {"stability": 0.1},
        {"stability": 0.2, "novel": 1, "examples": 1},
        {"ttl": 5.0},
        {"window": 150},
        {"window": 150, "ttl": 5.0},
        {"emit": "every"},
        {"key_by": "sellerId"},
        {"key_by": "sellerId", "window": 30, "ttl": 5.0, "counts": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["coverage", "few-points", "sampled", "words", "cost"])
@pytest.mark.slow
def test_every_setting(name, settings):
    example = EXAMPLES[name]
    assert_same(
        example.objective, SEED + len(name + str(settings)), param=example.params, **settings
    )


@pytest.mark.parametrize("settings", [{"weight": "price"}, {"half_life": 3.0}], ids=str)
def test_weights(settings):
    assert_same("words", SEED, **settings)


@pytest.mark.parametrize("seed", range(100 * SEED, 100 * SEED + 40))
@pytest.mark.slow
def test_random_rules(seed):
    rng = random.Random(seed)
    extras = rng.choice([{}, {}, {"novel": 1}, {"stability": 0.1}])
    objective = rng.choice(["coverage", "coverage", "max-cut", "words"])
    assert_same(objective, seed, k=5, **random_rules(rng, 4, 300), **extras)


@pytest.mark.parametrize("name", SUBMODULAR)
def test_the_upper_bound_holds_against_brute_force(name):
    example, rng = EXAMPLES[name], np.random.default_rng(len(name))
    ids = 10 if example.follows_data else 24  # A bound on a sample speaks of that sample.
    events = [random_item(rng, number % ids, ids) for number in range(ids + 6)] + [delete("3")]
    live = live_after(events)
    best = optimum(lambda items: example.value(items, live), live, 2)
    for shards in (2, 7):
        summary = ShardedRig(example.objective, 2, shards, param=example.params).run(events, [9])[
            -1
        ]
        assert summary.upper_bound >= best - 10 * example.tolerance
        assert summary.value >= (summary.guarantee or 0) * best
