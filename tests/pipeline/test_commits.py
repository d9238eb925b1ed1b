"""Commits on a topic that are slow, too large, or replayed at another time."""

import time
from contextlib import closing

import pytest
from kafka.protocol.admin.client_quotas import AlterClientQuotasRequest

from support.broker import admin_of, create_topic, name_of, read_json, send

pytestmark = pytest.mark.kafka


@pytest.fixture
def job(file_job, broker, topic):
    made = file_job()
    made.output = broker.url(topic("best"))
    return made


def limit_writes(url, client, bytes_per_second):
    entry = AlterClientQuotasRequest.EntryData
    entity = entry.EntityData(entity_type="client-id", entity_name=client)
    rate = entry.OpData(key="producer_byte_rate", value=float(bytes_per_second), remove=False)
    request = AlterClientQuotasRequest(entries=[entry(entity=[entity], ops=[rate])])
    with closing(admin_of(url)) as admin:
        [answer] = admin._manager.run(admin._manager.send, request).entries
    assert answer.error_code == 0


@pytest.mark.slow
def test_a_step_that_a_quota_holds_past_the_transactions_time_gets_through(job):
    client = name_of(job.output)
    limit_writes(job.output, client, 100_000)
    job.append({"id": n, "covers": [n], "shop": n, "meta": "x" * 10_000} for n in range(130))
    kafka = f"--kafka client.id={client} --kafka transaction.timeout.ms=2000"
    log = job.run(f"--key-by shop {kafka}")
    assert "transaction.timeout.ms=2000 allows, since a quota holds the job back" in log
    assert "Waiting for Kafka" not in log
    published = sorted((int(each["key"]), each["seq"]) for each in read_json(job.output))
    assert published == [(n, 1) for n in range(130)]


@pytest.mark.parametrize("remedy", ["-k 1 --state state", "--field meta=id --state empty"])
def test_the_advice_on_a_summary_that_is_too_large_works(job, remedy):
    create_topic(job.output, config={"max.message.bytes": "5000"})
    job.append([{"id": 0, "covers": [0], "meta": "x" * 3000}]).run("--state state")
    job.append([{"id": 1, "covers": [1, 2], "meta": "x" * 3000}])
    error = job.run("--state state", status=1)
    assert "smaller -k. To keep less with --field meta=, give an empty --state" in error
    job.run(remedy)
    assert [each["seq"] for each in read_json(job.output)] == [1, 2]


def test_a_replay_expires_what_the_commit_did_on_a_machine_whose_clock_is_behind(
    job, broker, topic, monkeypatch
):
    job.input, now = broker.url(topic("events")), int(time.time())
    times = {"expired": now - 3700, "live": now - 100, "ahead": now + 7200}
    send(job.input, [{"id": name, "covers": [name], "time": at} for name, at in times.items()])
    job.run("--ttl 1h --actors 0 --stop-at-end")

    monkeypatch.setattr("shortlist.pipeline.reader.machine_time", lambda: (now - 1800) * 1000)
    send(job.input, [{"id": "new", "covers": ["new"], "time": now}])
    job.run("--ttl 1h --actors 0 --stop-at-end")
    assert [each["live"] for each in read_json(job.output)] == [2, 3]
