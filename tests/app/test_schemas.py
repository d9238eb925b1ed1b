"""The shipped JSON Schemas, against what the job really reads and writes."""

import json
from importlib import resources

import pytest
from jsonschema import Draft202012Validator

from shortlist import Shortlist
from shortlist.core.errors import BadRecordError
from shortlist.core.summary import Item, Summary
from support.commands import as_lines, parse_lines, shortlist
from support.web import summary


def validator(name):
    schema = json.loads((resources.files("shortlist") / "schemas" / f"{name}.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


EVENTS = {
    "coverage": [
        {"id": "a", "covers": ["x", 7], "meta": [1], "other": 1},
        {"op": "insert", "id": 7, "covers": []},
        {"op": "delete", "id": "a", "covers": 5},
        {"op": "delete"},
        {"op": "shuffle", "id": "a", "covers": ["x"]},
        {"covers": ["x"]},
        {"id": "", "covers": ["x"]},
        {"id": 1.5, "covers": ["x"]},
        {"id": True, "covers": ["x"]},
        {"id": "a", "covers": "x"},
        {"id": "a", "covers": [None]},
    ],
    "features": [{"id": "a", "features": value} for value in ({"x": 0.5}, {"x": -1}, ["x"])],
    "max-cut": [{"id": "a", "neighbors": value} for value in (["b"], {"b": 2}, {"b": "2"}, 3)],
    "words": [{"id": "a", "text": value} for value in ("some words", 5)],
    "dpp": [
        *({"id": "a", "vector": v} for v in ([1, 0.5], "AACAPw==", [0, 0.0], [], ["1"], "1, 2")),
        *({"id": "a", "vector": [1], "quality": value} for value in (2, -1, "high")),
    ],
}


@pytest.mark.parametrize("objective", EVENTS)
def test_the_event_schema_accepts_what_the_engine_accepts(objective):
    def is_accepted(event):
        try:
            Shortlist(objective).apply([event])
        except BadRecordError:
            return False
        return True

    schema = validator("event")
    verdicts = [(event, is_accepted(event)) for event in EVENTS[objective]]
    assert verdicts == [(event, schema.is_valid(event)) for event in EVENTS[objective]]
    assert {accepted for _, accepted in verdicts} == {True, False}


@pytest.mark.parametrize(
    "flags",
    [("--objective", "coverage", "--counts"), ("--objective", "max-cut", "--key-by", "shop")],
)
def test_what_a_job_writes_fits_the_summary_schema(flags, tmp_path):
    inserts = [
        {"id": n, "shop": n % 2, "covers": [n % 5, n], "neighbors": [n + 1], "meta": {"n": n}}
        for n in range(20)
    ]
    events = tmp_path / "events.jsonl"
    events.write_text(as_lines(inserts + [{"op": "delete", "id": n} for n in range(20)]))
    lines = parse_lines(shortlist("run", "--input", events, "--batch-size", 5, *flags).stdout)
    for line in lines:
        validator("summary").validate(line)
    assert lines[0]["items"]
    assert not lines[-1]["items"]


def test_the_summary_schema_describes_every_field_and_refuses_wrong_values():
    schema = validator("summary")
    assert set(schema.schema["properties"]) == set(Summary.__struct_fields__)
    assert set(schema.schema["$defs"]["item"]["properties"]) == set(Item.__struct_fields__)
    good = json.loads(summary(offsets={0: 12}).to_json())
    assert schema.is_valid(good)
    for wrong in ({"seq": 0}, {"items": [{"id": 7, "gain": 1, "meta": None}]}, {"value": None}):
        assert not schema.is_valid(good | wrong)
