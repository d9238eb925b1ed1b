"""`shortlist.run` runs a job from Python."""

import io
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from datetime import timedelta

import pytest

import shortlist
from support.commands import as_lines, parse_lines

ITEMS = [
    {"id": "a", "tags": [1]},
    {"id": "b", "tags": [1, 2]},
    {"op": "upsert", "id": "c", "tags": [3]},
]


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "in.jsonl").write_text(as_lines(ITEMS))
    return path


def chosen(output):
    return [item["id"] for item in parse_lines(output)[-1]["items"]]


def test_a_job_prints_to_a_notebooks_output_which_takes_only_text(source):
    with redirect_stdout(io.StringIO()) as output:
        shortlist.run(input=source, objective="coverage", k=2, field={"covers": "tags"}, state=None)
    assert chosen(output.getvalue()) == ["b", "c"]


@pytest.mark.parametrize("actors", [0, pytest.param(1, marks=pytest.mark.ray)])
def test_a_job_with_a_function_runs_on_another_thread_and_leaves_stdout_alone(source, actors):
    def tags(items):
        assert actors or sys.stdout is not sys.stderr
        return len({tag for item in items for tag in item["tags"]})

    output, state = source.with_name("out.jsonl"), source.with_name("state")
    with ThreadPoolExecutor(1) as thread:
        settings = {
            "k": 2,
            "actors": actors,
            "state": state,
            "checkpoint_every": timedelta(hours=1),
        }
        thread.submit(
            shortlist.run, input=source, output=output, objective=tags, **settings
        ).result()
    assert chosen(output.read_text()) == ["b", "c"]
    assert json.loads(next(state.glob("*/manifest.json")).read_text())


@pytest.mark.ray
@pytest.mark.slow
def test_a_process_can_run_one_job_on_ray_after_another(source):
    for k, best in ((1, ["b"]), (2, ["b", "c"])):
        output, field = source.with_name(f"best-{k}.jsonl"), {"covers": "tags"}
        shortlist.run(input=source, output=output, objective="coverage", k=k, field=field, actors=1)
        assert chosen(output.read_text()) == best


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, 'Give objective="NAME"'),
        ({"objectve": "words"}, 'Did you mean "objective"'),
        ({"objective": "words", "k": 0}, "k .* at least 1"),
        ({"objective": "words", "clock": "wall"}, 'clock="wall" says .* Add ttl='),
        ({"objective": "coverage"}, 'field={"covers": "tags"}.* on_error="skip"'),
    ],
)
def test_a_mistake_is_explained_in_keywords(source, settings, message):
    with pytest.raises(shortlist.ShortlistError, match=message):
        shortlist.run(input=source, **settings)
