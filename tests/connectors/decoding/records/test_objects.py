"""Dicts, tables, data frames and arrays from Python."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from shortlist.core.batch import Op
from shortlist.core.errors import BadRecordError
from support.inputs import decoder, hashes

TABLES = [pa.Table.from_pylist, pd.DataFrame, pl.DataFrame]


@pytest.mark.parametrize("count", [3, 100])
@pytest.mark.parametrize("make", [iter, tuple, pa.RecordBatch.from_pylist, *TABLES])
def test_every_form_of_a_batch_gives_the_same_events(make, count):
    events = [
        {"op": "insert", "id": n, "covers": [n, 1], "vector": [n * 1.0, 0.5]} for n in range(count)
    ]
    events.append({"op": "delete", "id": 0})
    inserts = [
        {"op": 0, "id": str(n), "meta": None, "covers": hashes(n, 1), "vector": [n, 0.5]}
        for n in range(count)
    ]
    delete = {"op": 1, "id": "0", "meta": None, "covers": None, "vector": None}
    assert decoder("covers vector").decode_data(make(events)).to_pylist() == [*inserts, delete]


@pytest.mark.parametrize("make", TABLES)
def test_a_frames_rows_are_their_own_meta_less_the_vector(make):
    frame = make([{"sku": "a", "x": 1, "y": 2.5, "title": "Hat"}])
    (event,) = decoder("vector", id="sku", vector="x,y").decode_data(frame).to_pylist()
    assert (event["vector"], json.loads(event["meta"])) == ([1, 2.5], {"sku": "a", "title": "Hat"})


@pytest.mark.parametrize("brackets", ["", "[" * 100])
def test_many_rows_are_their_own_meta_whatever_their_columns_hold(brackets):
    pairs = pa.map_(pa.string(), pa.int64())
    types = {"id": pa.int64(), "covers": pa.list_(pa.int64()), "note": pa.string()}
    types |= {"counts": pairs, "deep": pa.struct({"all": pa.list_(pairs)})}
    note = f"a\nb\u2028é{brackets}"
    rows = [
        {"id": n, "covers": [n], "note": note, "counts": {"a": n}, "deep": {"all": [{"b": n}]}}
        for n in range(600)
    ]
    events = decoder("covers").decode_data(pa.Table.from_pylist(rows, pa.schema(types)))
    assert list(map(json.loads, events["meta"].to_pylist())) == rows


@pytest.mark.parametrize("count", [2, 600])
def test_a_column_that_nests_too_deeply_is_null_in_that_rows_meta_alone(count):
    rows = [{"id": n, "covers": ["x"], "deep": []} for n in range(count)]
    rows[-1]["deep"] = [[[1]]]
    events = decoder("covers", limits={"nesting": 4}).decode_data(pa.Table.from_pylist(rows))
    deep = [json.loads(meta)["deep"] for meta in events["meta"].to_pylist()]
    assert deep == [[]] * (count - 1) + [None]


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, np.int8])
def test_the_rows_of_a_matrix_are_vectors_numbered_across_calls(dtype):
    matrix, reader = np.arange(1, 121).reshape(2, 60).T.astype(dtype), decoder("vector")
    table = pa.concat_tables([reader.decode_data(matrix[:55]), reader.decode_data(matrix[55:])])
    assert table["id"].to_pylist() == [str(row) for row in range(60)]
    assert table["vector"].to_pylist() == matrix.tolist()


def test_a_pandas_index_serves_as_the_id_and_columns_may_mix_types():
    frame = pd.DataFrame({"covers": [["x", 1], [2]]}, index=["a", "b"])
    table = decoder("covers").decode_data(frame)
    assert table["id"].to_pylist() == ["a", "b"]
    assert table["covers"].to_pylist() == [hashes("x", 1), hashes(2)]


def test_dicts_may_hold_numpy_values():
    record = {"id": np.int64(7), "covers": np.array([1, 2]), "vector": np.ones(2, np.float32)}
    record |= {"quality": np.float32(0.5), "text": np.str_("x"), "meta": {"n": np.arange(2)}}
    (event,) = decoder("covers vector quality text").decode_data([record]).to_pylist()
    expected = {"id": "7", "covers": hashes(1, 2), "vector": [1, 1], "quality": 0.5, "text": "x"}
    assert event == {"op": 0, "meta": '{"n":[0,1]}', **expected}


@pytest.mark.parametrize("count", [2, 100])
def test_a_bad_record_raises_with_its_index_and_nothing_is_learned(count):
    reader = decoder("vector key time?", key_by="shop")
    events = [{"id": n, "vector": [1.0, 2.0], "shop": "x"} for n in range(count)]
    events[-1]["vector"] = [0.0, 0.0]
    for data in (events, pa.Table.from_pylist(events)):
        with pytest.raises(BadRecordError, match=f'^record {count - 1}: "vector" is all zero'):
            reader.decode_data(data)
    other = [{"id": "a", "vector": [1, 2, 3], "shop": "y"}]
    assert [reader.decode_data(other)["offset"].to_pylist() for _ in range(2)] == [[0], [1]]


@pytest.mark.parametrize("data", [{"id": 1}, "text", 5, np.ones(3), [None], [{"id": object()}]])
def test_data_that_is_not_a_batch_of_records_is_refused(data):
    with pytest.raises(BadRecordError):
        decoder("vector").decode_data(data)


@pytest.mark.parametrize("copies", [1, 30])
def test_narrow_floats_and_fine_durations_read_as_they_print(copies):
    frame = pd.DataFrame(
        {
            "rating": np.array([4.1, 4.3, np.inf] * copies, np.float32),
            "took": pd.to_timedelta([1_500_000_001] * 3 * copies, unit="ns"),
        }
    )
    first = decoder("").decode_data(frame).to_pylist()[0]
    assert json.loads(first["meta"]) == {"rating": 4.1, "took": "PT1.5S"}
    kept = decoder("", where=["rating>=4.1", "rating<=4.3"]).decode_data(frame)["op"]
    assert kept.to_pylist() == [Op.INSERT, Op.INSERT, Op.DELETE] * copies


@pytest.mark.parametrize(
    "index", [pd.Index(["7", "8"], name="sku"), pd.RangeIndex(7, 9, name="n"), pd.Index([7, 8])]
)
def test_an_index_is_the_id_with_or_without_a_name(index):
    frame = pd.DataFrame({"covers": [["x"], ["y"]]}, index=index)
    assert decoder("covers").decode_data(frame)["id"].to_pylist() == ["7", "8"]


def test_row_numbers_go_on_past_the_ids_of_an_index():
    frame, reader = pd.DataFrame({"covers": [[token] for token in "abcd"]}), decoder("covers")
    parts = (frame.iloc[:2], frame.iloc[2:], frame.iloc[:1])
    assert [id_ for part in parts for id_ in reader.decode_data(part)["id"].to_pylist()] == [
        *"01234"
    ]
    with pytest.raises(BadRecordError, match="index repeats"):
        reader.decode_data(pd.concat([frame, frame]))


def test_a_masked_number_makes_its_row_bad():
    with pytest.raises(BadRecordError, match=r"record 1: .*NaN"):
        decoder("vector").decode_data(np.ma.masked_equal([[1, 2], [-999, 1]], -999))


@pytest.mark.parametrize("index", [pd.Index([7, 7], name="group"), pd.Index([0.5, 1], name="size")])
def test_an_index_that_means_something_else_is_no_id(index):
    frame = pd.DataFrame({"group": 7, "n": [1, 2]}, index=index)
    assert decoder("group").decode_data(frame)["id"].to_pylist() == ["0", "1"]


def test_whole_narrow_floats_stay_exact():
    table = pa.table({"id": pa.array([2.0**30], pa.float32())})
    assert decoder("").decode_data(table)["id"].to_pylist() == [str(2**30)]
