"""The pool's specialists depend on the live items alone, merge exactly, and are not fooled."""

import numpy as np
import pytest

from shortlist import Shortlist
from shortlist.algorithms.polish.specialists import Specialists
from support.objectives import EXAMPLES, random_item

BUILT_IN = ["coverage", "weighted", "features", "max-cut", "facility-location", "log-det", "dpp"]
CASES = [(name, {}) for name in BUILT_IN]
CASES += [("coverage", {"bonus": 1}), ("facility-location", {"bonus": 0.01})]
K, COUNT = 6, 3000


@pytest.fixture(scope="module")
def items():
    rng = np.random.default_rng(0)
    return [random_item(rng, name, COUNT) for name in range(COUNT)]


def holding(name, more, *batches, **settings):
    example = EXAMPLES[name]
    top = Shortlist(example.objective, K, param=example.params | more, **settings)
    for batch in batches:
        top.apply(batch)
    return top


def specialists_of(top):
    ground = top._engine.states[None].ground
    return {ground.store.text("id", row) for row in Specialists(ground).rows()}


def answer(top):
    summary = top.summary()
    return summary.items, summary.upper_bound, top.certify()


@pytest.mark.parametrize(("name", "more"), CASES)
def test_order_batches_and_deleted_items_leave_no_trace(name, more, items):
    live = {item["id"]: item for item in items}
    top = holding(name, more, items[:2000], items[2000:2100], items[2100:])
    for step in range(25):  # This is more than a list's reserve.
        gone = top.summary().ids
        replaced = items[step] | {"id": str(COUNT - 1 - step)}
        top.apply([*({"op": "delete", "id": each} for each in gone), replaced])
        live = {each: item for each, item in live.items() if each not in gone}
        live[replaced["id"]] = replaced
    assert answer(top) == answer(holding(name, more, list(live.values())[::-1]))


@pytest.mark.parametrize(("name", "more"), CASES)
def test_the_specialists_of_a_union_follow_from_those_of_its_parts(name, more, items):
    parts = [specialists_of(holding(name, more, items[start::3])) for start in range(3)]
    nominated = [item for item in items if any(item["id"] in part for part in parts)]
    assert len(nominated) < len(items)
    whole = specialists_of(holding(name, more, items))
    assert specialists_of(holding(name, more, nominated)) == whole


@pytest.mark.parametrize("name", ["coverage", "features", "facility-location", "log-det"])
def test_copies_do_not_crowd_out_the_few_other_items(name, items):
    alone = holding(name, {}, items, algorithm="greedy").summary().ids[0]
    copies = [items[int(alone)] | {"id": f"copy {number}"} for number in range(6000)]
    ours, greedy = (
        holding(name, {}, items[:60] + copies, algorithm=algorithm).summary().value
        for algorithm in ("auto", "greedy")
    )
    assert ours >= 0.99 * greedy


@pytest.mark.parametrize("epsilon", [0.05, 0.2])
@pytest.mark.parametrize(("objective", "role"), [("coverage", "covers"), ("max-cut", "neighbors")])
def test_the_climb_ends_at_a_full_guess_that_proves_the_guarantee(objective, role, epsilon):
    rng = np.random.default_rng(0)
    sets = [COUNT + rng.choice(500, rng.integers(5, 30), replace=False) for _ in range(COUNT)]
    no_less_than_optimum = sum(sorted(map(len, sets))[-K:])

    def ladder(**settings):
        top = Shortlist(objective, K, epsilon=epsilon, **settings)
        top.apply([{"id": name, role: tokens} for name, tokens in enumerate(sets)])
        return top.summary().guarantee, top._engine.publisher.ladder(None)

    (guarantee, rungs), (_, all_rungs) = ladder(), ladder(no_polish=True)
    assert 0 < len(rungs) < len(all_rungs)
    assert rungs[0].full
    assert rungs[0].value >= guarantee * no_less_than_optimum
    assert all(rung.value < guarantee * no_less_than_optimum for rung in rungs[1:])


def test_small_items_return_to_the_pool_once_the_large_ones_are_gone():
    # The copies fill the top singletons, so only the specialists can bring the small items.
    def items(name, sizes, first_token):
        return [
            {"id": f"{name} {at}", "covers": list(range(first, first + size))}
            for at, (size, first) in enumerate(zip(sizes, first_token, strict=False))
        ]

    top = Shortlist("coverage", K)
    large = items("large", [100] * K, range(1000, 2000, 100))
    top.apply(large + items("copy", [20] * COUNT, [0] * COUNT))
    assert top.summary().value == 100 * K
    top.apply(items("small", [10] * K, range(100, 200, 10)))
    assert top.summary().value == 100 * K
    top.apply([{"op": "delete", "id": item["id"]} for item in large])
    assert top.summary().value == 20 + 10 * (K - 1)


@pytest.mark.parametrize("bonus", [0, 0.001])
def test_the_climb_ends_at_a_guess_that_has_its_share_of_all_the_items_value(bonus):
    rng = np.random.default_rng(0)
    vectors, points, quality = (
        rng.normal(size=(COUNT, 8)),
        rng.normal(size=(40, 8)),
        rng.random(COUNT),
    )
    cosines = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)) @ (
        points / np.linalg.norm(points, axis=1, keepdims=True)
    ).T
    gone = np.unique(np.argsort(-cosines, axis=0)[:35, :3])  # More than a point's list holds.
    left, k = np.setdiff1d(np.arange(COUNT), gone), 20
    ceiling = cosines[left].max(axis=0).mean() + bonus * np.sort(quality[left])[-k:].sum()

    param = {"reference": points} | ({"bonus": bonus} if bonus else {})
    top = Shortlist("facility-location", k, param=param)
    top.apply([{"id": i, "vector": vectors[i], "quality": quality[i]} for i in range(COUNT)])
    top.summary()
    top.apply([{"op": "delete", "id": int(name)} for name in gone])
    summary, rungs = top.summary(), top._engine.publisher.ladder(None)
    assert top._engine.states[None].ground.ceiling().value() == pytest.approx(ceiling, abs=1e-3)
    assert summary.value <= summary.upper_bound <= ceiling + 1e-3
    assert all(rung.full for rung in rungs)
    assert rungs[-1].value >= summary.guarantee * ceiling
