import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shortlist.core.arrays import NO_ROWS
from shortlist.core.columns import Cells
from shortlist.core.hashing import hash_tokens
from shortlist.core.index import ABSENT
from shortlist.core.store import Edits, ItemStore

TYPES = {
    "id": pa.string(),
    "meta": pa.string(),
    "covers": pa.list_(pa.uint64()),
    "vector": pa.list_(pa.float32()),
    "cost": pa.float64(),
}
names = st.integers(0, 20).map(str)
inserts = st.fixed_dictionaries(
    {
        "id": names,
        "meta": st.none() | st.text(max_size=5),
        "covers": st.lists(st.integers(1, 2**64 - 1), max_size=5),
        "vector": st.lists(st.integers(1, 9).map(float), min_size=2, max_size=2),
        "cost": st.integers(1, 9).map(float),
    }
)
batches = st.lists(st.lists(inserts | names.map(lambda name: {"id": name}), min_size=1))


def edits(events):
    # The first row is cut off again, since a slice has offsets of its own.
    table = pa.Table.from_pylist([events[-1], *events], pa.schema(TYPES))[1:]
    payload_indices = np.array(
        [place if "cost" in event else ABSENT for place, event in enumerate(events)]
    )
    columns = {name: Cells.of(table[name]) for name in TYPES}
    return Edits(hash_tokens([event["id"] for event in events]), payload_indices, columns)


def items_at(store, rows):
    return {item["id"]: item for item in store.table(rows).to_pylist()}


@given(batches)
def test_the_store_holds_the_last_insert_of_each_live_id(batches):
    store, live = ItemStore(), {}
    for batch in batches:
        change = store.apply(edits(batch))
        last = {event["id"]: event for event in batch}
        assert len(change.deleted) == len(last.keys() & live.keys())
        live = {name: event for name, event in (live | last).items() if "cost" in event}
        assert items_at(store, change.inserted) == {n: live[n] for n in last if n in live}
        assert items_at(store, store.live_rows()) == live
        found = store.find(hash_tokens([str(name) for name in range(21)]))
        assert {str(name) for name in np.flatnonzero(found != ABSENT)} == live.keys()


@pytest.mark.parametrize("size", [50, 100_000])
def test_since_gives_all_the_rows_that_the_steps_after_one_changed(size):
    rng, store = np.random.default_rng(0), ItemStore()
    ids = hash_tokens(pa.array(np.arange(size)))
    changes = [store.apply(Edits(ids, np.arange(size), {}))]
    for count in rng.choice([0, 1, 40, 40, 2000], 80):
        events = Edits(rng.choice(ids, count), rng.choice([ABSENT, 0], count), {})
        changes.append(store.apply(events))
        for step in {*rng.integers(store.step, size=2), max(store.step - 2, 0), store.step}:
            parts = [rows for change in changes[step:] for rows in change]
            touched = np.unique(np.concatenate([NO_ROWS, *parts]))
            live = touched[np.isin(touched, store.live_rows())]
            assert np.array_equal(store.since(step).deleted, touched)
            assert np.array_equal(store.since(step).inserted, live)
            assert np.array_equal(np.sort(store.inserted_since(step)), live)


def item(name):
    return {"id": name, "meta": f"secret of {name}", "covers": [7], "vector": [1, 2], "cost": 1}


def test_a_deleted_payload_is_wiped_at_once():
    store = ItemStore()
    store.apply(edits([item("a"), item("b")]))
    store.apply(edits([{"id": "a"}]))
    held = store.ragged("meta").data.tobytes()
    assert (b"secret of a" in held, b"secret of b" in held) == (False, True)
    assert store.vectors().sum() == 3


def test_memory_follows_the_live_items_and_not_the_history():
    store = ItemStore()
    for step in range(500):
        store.apply(edits([item(str(step)), {"id": str(step - 10)}]))
    assert (store.live, store.size) == (10, 11)
    assert len(store.ragged("meta").data) < 2 * 11 * len("secret of 500")


def test_one_change_covers_all_the_steps_since():
    store = ItemStore()
    store.apply(edits([item("old"), item("gone")]))
    gone = store.find(hash_tokens(["gone"]))[0]
    store.apply(edits([{"id": "gone"}]))
    store.apply(edits([item("new")]))
    change = store.since(1)
    assert gone in change.deleted
    assert list(items_at(store, change.inserted)) == ["new"]


def test_a_column_that_was_all_null_in_two_stores_takes_values_in_one_alone():
    stores, bare = [ItemStore(), ItemStore()], [item(name) | {"meta": None} for name in "ab"]
    for store in stores:
        store.apply(edits(bare))
        store.free_caches()
    stores[0].apply(edits([{"id": "a"}]))
    stores[0].apply(edits([item("c")]))
    metas = [
        {name: each["meta"] for name, each in items_at(store, store.live_rows()).items()}
        for store in stores
    ]
    assert metas == [{"b": None, "c": "secret of c"}, {"a": None, "b": None}]
