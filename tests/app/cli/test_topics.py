"""`broker`, `produce` and `run` against a real Kafka."""

import json
import re

import pytest

from support.broker import read, read_json, send
from support.commands import Background, as_lines, free_port, parse_lines, shortlist

pytestmark = pytest.mark.kafka

JOB = ["run", "--objective", "coverage", "--actors", "0", "--stop-at-end"]


@pytest.mark.slow
def test_the_broker_stops_on_sigterm_and_keeps_its_data(tmp_path):
    port = free_port()
    url = f"kafka://127.0.0.1:{port}/kept"
    with Background("broker", "--port", port, "--dir", tmp_path) as broker:
        broker.wait_for(lambda: "ready" in broker.stdout, "ready")
        assert "--port" in shortlist("broker", "--port", port, status=1).stderr
        shortlist("produce", "-", url, stdin=as_lines([{"id": "a", "covers": ["x"]}]))
        assert broker.stop() == 0
    with Background("broker", "--port", port, "--dir", tmp_path) as broker:
        broker.wait_for(lambda: "ready" in broker.stdout, "ready")
        assert [event["id"] for event in read_json(url)] == ["a"]


def test_produce_sends_a_table_as_events_keyed_by_id(broker, topic, tmp_path):
    rows = [f"{number:03},tag{number % 3},2024-05-01T00:00:00Z" for number in range(20)]
    (tmp_path / "in.csv").write_text("\n".join(["sku,tags,created", *rows]))
    url = broker.url(topic("table"))
    fields = "--field id=sku --field covers=tags --field time=created".split()
    shortlist("produce", tmp_path / "in.csv", url, "--partitions", 3, *fields)

    records = read(url)
    assert sorted(record.key for record in records) == [b"%03d" % number for number in range(20)]
    assert {record.partition for record in records} == {0, 1, 2}
    assert {record.timestamp for record in records} == {1_714_521_600_000}
    summary = parse_lines(shortlist(*JOB, "--input", url).stdout)[-1]
    assert (summary["live"], summary["value"]) == (20, 3)


def test_produce_sends_nothing_of_a_file_with_a_bad_line_unless_told_to_skip(
    broker, topic, tmp_path
):
    (tmp_path / "in.jsonl").write_text('{"id": "a"}\n{"id": \n{"id": "b"}\n')
    url = broker.url(topic("events"))
    assert "line 2" in shortlist("produce", tmp_path / "in.jsonl", url, status=1).stderr
    assert "line 2" in shortlist("produce", tmp_path / "in.jsonl", url, "--on-error=skip").stderr
    assert [event["id"] for event in read_json(url)] == ["a", "b"]


def test_bad_records_are_named_by_partition_and_offset_and_change_nothing(broker, topic):
    url = broker.url(topic("events"))
    shortlist("produce", "-", url, stdin=as_lines([{"id": "a", "covers": ["x", "y"]}]))
    bad = [{"covers": ["z"]}, {"op": "frobnicate", "id": "a"}, {"id": ["a"], "covers": ["z"]}]
    send(url, [(None, b'{"id": "a"'), *((None, json.dumps(event).encode()) for event in bad)])

    result = shortlist(*JOB, "--input", url)
    assert re.findall(r"partition 0, offset (\d+)", result.stderr) == ["1", "2", "3", "4"]
    summary = parse_lines(result.stdout)[-1]
    assert (summary["events"], summary["live"], summary["value"]) == (5, 1, 2)
    stopped = shortlist(*JOB, "--input", url, "--on-error", "fail", "--name", "strict", status=1)
    assert "partition 0, offset 1" in stopped.stderr.splitlines()[-1]


@pytest.mark.parametrize("absent", ["topic", "broker"])
def test_an_absent_topic_or_broker_is_one_message_and_leaves_no_output(
    broker, topic, tmp_path, absent
):
    name = topic("absent") if absent == "topic" else f"127.0.0.1:{free_port()}"
    url = broker.url(name) if absent == "topic" else f"kafka://{name}/events"
    flags = ["--objective", "coverage", "--input", url, "--output", tmp_path / "out.jsonl"]
    (message,) = shortlist("run", *flags, status=1).stderr.splitlines()
    assert name in message
    assert list(tmp_path.iterdir()) == []
