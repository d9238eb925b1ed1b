"""A job from a topic to a topic, and what can happen to the topics while it is down."""

import itertools
import signal
import urllib.error
import urllib.request
from contextlib import closing, suppress

import pytest
from kafka.admin import ConfigResource

from support.broker import (
    COMPACT_AT_ONCE,
    admin_of,
    cluster_of,
    create_topic,
    delete_topic,
    name_of,
    read,
    read_json,
    remove_records,
    send,
)
from support.commands import Background, free_port, parse_lines, shortlist, wait_for
from support.history import Rules, churn, ids_of, judge, some_churn

pytestmark = pytest.mark.kafka

RULES = Rules()
with_and_without_state = pytest.mark.parametrize("has_state", [True, False], ids=["state", "none"])


@pytest.fixture
def events(broker, topic):
    return broker.url(topic("events"))


@pytest.fixture
def output(broker, topic):
    return broker.url(topic("best"))


@pytest.fixture
def job(events, output, tmp_path):
    def arguments(*flags, has_state=False, rules=RULES):
        state = ["--state", tmp_path / "state"] if has_state else []
        topics = ["--input", events, "--output", output]
        return ["run", *topics, *rules.flags, "--actors", 0, "--batch-size", 25, *state, *flags]

    return arguments


def covers(output, count):
    """Whether a summary of so many events has been published."""
    with cluster_of(output) as cluster:
        exists = cluster.find(name_of(output))
    return exists and any(summary["events"] == count for summary in read_json(output))


def configure(url, config):
    with closing(admin_of(url)) as admin:
        admin.alter_configs([ConfigResource("TOPIC", name_of(url), config)])


def test_a_second_copy_fences_the_first_which_says_why(job, events, output):
    history = some_churn(300)
    send(events, history[:100])
    with Background(*job("--emit", "every")) as first:
        first.wait_for(lambda: covers(output, 100), "the first copy's summaries")
        shortlist(*job("--stop-at-end"))
        send(events, history[100:])
        assert first.wait() == 1
        assert "Another copy of the job" in first.stderr.splitlines()[-1]
    shortlist(*job("--stop-at-end"))
    judge(read_json(output), {0: history}, RULES)


def test_the_groups_offsets_are_where_lag_tools_look(job, events):
    send(events, some_churn(70))
    shortlist(*job("--stop-at-end", "--name", f"lag-{name_of(events)}"))
    with cluster_of(events) as cluster:
        assert cluster.group_offsets(f"lag-{name_of(events)}", name_of(events))[0][0] == 70


@with_and_without_state
def test_kills_neither_lose_nor_double_a_dead_letter(job, broker, topic, events, has_state):
    records = [(b"", b"{broken") if n % 7 == 0 else e for n, e in enumerate(some_churn(1500))]
    letters = create_topic(broker.url(topic("letters")))
    arguments = job("--dead-letter", letters, "--checkpoint-every", 0.1, has_state=has_state)
    for start in (0, 500):
        send(events, records[start : start + 500])
        with Background(*arguments) as run:
            run.wait_for(lambda: "Skipped" in run.stderr, "a commit")
            run.stop(signal.SIGKILL)
    send(events, records[1000:])
    shortlist(*arguments, "--stop-at-end")

    found = [(int(letter.headers["shortlist.offset"]), letter.value) for letter in read(letters)]
    assert found == [(offset, b"{broken") for offset in range(0, 1500, 7)]


def with_tombstones(history):
    return [(e["id"].encode(), None) if e.get("op") == "delete" else e for e in history]


@with_and_without_state
def test_deletes_that_compaction_has_erased_still_count(job, events, output, has_state):
    create_topic(events, config=COMPACT_AT_ONCE)
    history = some_churn(300)
    send(events, with_tombstones(history))
    shortlist(*job("--stop-at-end", has_state=has_state))

    doomed = ids_of(read_json(output)[-1])
    later = [{"op": "delete", "id": name} for name in doomed]
    later += [event for event in some_churn(200, seed=1) if event["id"] not in doomed]
    send(events, with_tombstones(later))
    history += later
    nudges = (event | {"id": "nudge"} for event in churn(2) if "op" not in event)

    def is_erased():
        history.append(next(nudges))
        send(events, history[-1:])
        return not {record.key.decode() for record in read(events)} & set(doomed)

    wait_for(is_erased, "the tombstones to expire")
    log = shortlist(*job("--stop-at-end", has_state=has_state)).stderr

    summaries = read_json(output)
    judge(summaries, {0: history}, RULES, compacted=True)
    assert summaries[-1]["offsets"] == {"0": len(history)}
    assert ("Reading it again from the start" in log) == has_state


def test_a_compacted_topic_whose_tombstones_stay_resumes_from_the_checkpoint(job, events, output):
    create_topic(events, config={"cleanup.policy": "compact"})
    history = some_churn(400)
    for part in (history[:200], history[200:]):
        send(events, with_tombstones(part))
        log = shortlist(*job("--stop-at-end", has_state=True)).stderr

    assert "Resuming" in log
    assert "from the start" not in log
    assert [summary["events"] for summary in read_json(output)] == [200, 400]
    judge(read_json(output), {0: history}, RULES)


@with_and_without_state
def test_a_job_restarts_and_can_be_watched_after_its_output_is_compacted(
    job, events, output, has_state
):
    rules, history = Rules(by_shop=True), some_churn(400)
    create_topic(output)
    arguments = job("--stop-at-end", has_state=has_state, rules=rules)
    send(events, history[:200])
    shortlist(*arguments)
    before = read_json(output)

    configure(output, COMPACT_AT_ONCE)
    nudges = itertools.count()

    def is_compacted():
        send(output, [(b"nudge-%d" % next(nudges), None)])
        return sum(record.value is not None for record in read(output)) == 3

    wait_for(is_compacted, "one summary of each shop to be left")
    configure(output, {"cleanup.policy": "delete"})
    send(events, history[200:])
    shortlist(*arguments)

    watched = parse_lines(shortlist("watch", output, "--stop-at-end").stdout)
    assert watched[:3] == before[-3:]
    judge(before + watched[3:], {0: history}, rules)


@pytest.mark.slow
def test_a_checkpoint_outlives_retention_and_a_job_without_one_stops(job, events, output):
    history = some_churn(300)
    send(events, history[:200])
    shortlist(*job("--stop-at-end", has_state=True))
    remove_records(events, before=200)
    send(events, history[200:])
    assert "retention has removed" in shortlist(*job("--stop-at-end"), status=1).stderr

    shortlist(*job("--stop-at-end", has_state=True))
    judge(read_json(output), {0: history}, RULES)

    send(events, some_churn(50))
    remove_records(events, before=320)
    failure = shortlist(*job("--stop-at-end", has_state=True), status=1).stderr
    assert "offset 300 is needed next, but retention has removed all before 320" in failure


@with_and_without_state
def test_a_recreated_topic_stops_the_job_with_the_remedies(job, events, output, has_state):
    send(events, some_churn(50))
    shortlist(*job("--stop-at-end", has_state=has_state))
    published = read_json(output)
    delete_topic(events)
    send(events, some_churn(80, seed=1))

    failure = shortlist(*job("--stop-at-end", has_state=has_state), status=1).stderr
    assert "deleted, or made again" in failure
    assert "start afresh" in failure
    assert read_json(output) == published


@pytest.mark.ray
@pytest.mark.slow
def test_a_restart_may_have_another_number_of_actors(job, events, output):
    rules, history = Rules(polish=False), some_churn(450)
    for number, count in enumerate((0, "auto", 0)):
        send(events, history[150 * number : 150 * (number + 1)])
        arguments = job("--stop-at-end", "--actors", count, has_state=True, rules=rules)
        assert ("Resuming" in shortlist(*arguments).stderr) == (number > 0)
    judge(read_json(output), {0: history}, rules)
    assert read_json(output)[-1]["events"] == 450


def test_records_that_other_settings_make_bad_are_reported(job, events):
    send(events, [event for event in some_churn(60) if "op" not in event])
    shortlist(*job("--stop-at-end"))
    slip = job("--stop-at-end", "--field", "covers=tagz")
    assert 'no value for "tagz"' in shortlist(*slip, "--on-error", "fail", status=1).stderr
    assert "Every record is bad" in shortlist(*slip).stderr


def test_a_rebuild_keeps_the_clock_that_a_compacted_record_set(job, events, output):
    create_topic(events, config=COMPACT_AT_ONCE)
    times = {"old": 1000, "middle": 3700, "new": 6400}
    send(events, [{"id": name, "covers": [name], "time": time} for name, time in times.items()])
    send(events, [(b"new", None)])
    run = job("--stop-at-end", "--ttl", "1h", has_state=True)
    shortlist(*run)

    def is_erased():
        send(events, [(b"nudge", None)])
        return b"new" not in {record.key for record in read(events)}

    wait_for(is_erased, "the tombstone to expire")
    assert "Reading it again from the start" in shortlist(*run).stderr
    assert [list(ids_of(summary)) for summary in read_json(output)] == [["middle"]] * 2


@pytest.mark.slow
def test_runs_that_wrote_elsewhere_leave_no_gap_on_the_topic(job, events, output):
    def item(name, shop):
        return {"id": name, "covers": [name], "shop": shop}

    run = job("--stop-at-end", "--emit", "final", "--key-by", "shop", has_state=True)
    elsewhere = ["--output", "-"]
    for records, flags in (
        ([item("a", "x"), item("b", "y")], []),
        ([item("c", "x"), (b"b", None)], elsewhere),
        ([item("d", "x"), item("e", "z")], elsewhere),
        ([], []),
    ):
        send(events, records)
        shortlist(*run, *flags)
    changes = [(s["key"], s["seq"], sorted(s["added"]), s["removed"]) for s in read_json(output)]
    assert sorted(changes) == [
        ("x", 1, ["a"], []),
        ("x", 2, ["c", "d"], []),
        ("y", 1, ["b"], []),
        ("y", 2, [], ["b"]),
        ("z", 1, ["e"], []),
    ]


@pytest.mark.slow
def test_keys_are_emptied_when_the_job_no_longer_has_keys(job, events, output):
    send(events, [{"id": shop, "covers": [1], "shop": shop} for shop in "xy"])
    shortlist(*job("--stop-at-end", "--key-by", "shop"))
    shortlist(*job("--stop-at-end"))
    assert {each["key"]: each["live"] for each in read_json(output)} == {"x": 0, "y": 0, None: 2}


def test_a_final_summary_of_an_endless_topic_is_refused(job):
    assert "Add --stop-at-end" in shortlist(*job("--emit", "final"), status=2).stderr


def status_of(port, path):
    with suppress(OSError):
        try:
            return urllib.request.urlopen(f"http://127.0.0.1:{port}{path}").status
        except urllib.error.HTTPError as refusal:
            return refusal.code
    return None


@pytest.mark.slow
def test_an_outage_shows_as_not_ready_and_is_waited_out(private_broker):
    broker, port, history = private_broker(), free_port(), some_churn(200)
    events, output = broker.url("events"), broker.url("best")
    send(events, history[:100])
    flags = ["--input", events, "--output", output, "--actors", 0, "--emit", "every"]
    with Background("run", *flags, *RULES.flags, "--http", port) as run:
        run.wait_for(lambda: covers(output, 100), "the first summary")
        broker.kill()
        run.wait_for(lambda: status_of(port, "/readyz") == 503, "the outage to show")
        assert status_of(port, "/healthz") == 200

        broker.start()
        send(events, history[100:])
        run.wait_for(lambda: covers(output, 200), "the next summary")
        run.wait_for(lambda: status_of(port, "/readyz") == 200, "readiness")
    judge(read_json(output), {0: history}, RULES)
