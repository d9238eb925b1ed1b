"""Tests that the clients take their settings, leak nothing, and work with kcat."""

import gc
import json
import os
import shutil
import subprocess
import threading
from contextlib import closing, suppress
from functools import partial

import pytest
from kafka.record import MemoryRecords

from shortlist.connectors.errors import UnavailableError
from shortlist.connectors.kafka.client.address import Address
from shortlist.connectors.kafka.client.cluster import KafkaCluster
from shortlist.connectors.kafka.client.settings import ClientSettings
from shortlist.connectors.kafka.local_broker.broker import free_port
from shortlist.connectors.kafka.patches.records import unpack
from shortlist.connectors.kafka.sink.sender import EventSender
from shortlist.connectors.kafka.source.reader import TopicReader
from shortlist.connectors.sink import Sink, Targets
from support.broker import create_topic, name_of, wait_until
from support.outputs import publish

pytestmark = pytest.mark.kafka
needs_kcat = pytest.mark.skipif(not shutil.which("kcat"), reason="needs kcat")

PLAIN = ClientSettings()


@pytest.fixture
def url(broker, topic):
    return broker.url(topic())


def kcat(url, options, stdin=b""):
    address = Address.parse(url)
    command = ["kcat", "-q", "-b", address.servers[0], "-t", address.topic, *options.split()]
    return subprocess.run(command, input=stdin, capture_output=True, check=True, timeout=60).stdout


def fetch(reader, count):
    records = []
    while len(records) < count:
        records += [record for chunk in reader.fetch([0]) for record in chunk.records]
    return records


def test_a_setting_reaches_the_client(url, broker):
    with EventSender(
        Address.parse(url), ClientSettings.parse({"compression.type": "zstd"})
    ) as sender:
        sender.send(b"a", bytes(10_000))
    (segment,) = (broker.folder / "data" / f"{name_of(url)}-0").glob("*.log")
    batch = MemoryRecords(segment.read_bytes()).next_batch()
    assert batch.compression_type == batch.CODEC_ZSTD


@needs_kcat
@pytest.mark.parametrize("codec", ["none", "gzip", "snappy", "lz4", "zstd"])
def test_what_kcat_produces_is_read(url, codec):
    value = json.dumps({"id": "a", "covers": ["billing"] * 20_000}).encode()
    kcat(create_topic(url), f"-P -K : -Z -z {codec}", b"a:" + value + b"\na:\n")
    with TopicReader(Address.parse(url), PLAIN, partial(unpack, limit=2**20)) as reader:
        assert [(r.key, r.value) for r in fetch(reader, 2)] == [(b"a", value), (b"a", None)]


@needs_kcat
def test_kcat_reads_the_summaries(url):
    with closing(Sink(Targets.build("events.jsonl", url), "run")) as sink:
        sink.recover(None)
        publish(sink, 1, 2)
    assert [json.loads(line)["seq"] for line in kcat(url, "-C -c 2").splitlines()] == [1, 2]


@pytest.mark.slow
def test_long_lived_clients_do_not_grow(url):
    def objects_after(rounds):
        for seq in rounds:
            publish(sink, seq)
            reader.probe()
            fetch(reader, 1)
        gc.collect()
        return len(gc.get_objects())

    with closing(Sink(Targets.build("events.jsonl", url), "run")) as sink:
        sink.recover(None)
        with TopicReader(Address.parse(url), PLAIN) as reader:
            warm = objects_after(range(1, 30))
            assert objects_after(range(30, 180)) - warm < 150


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc")
def test_clients_that_come_and_go_leave_no_thread_or_socket(url):
    def held():
        gc.collect()
        return threading.active_count(), len(os.listdir("/proc/self/fd"))

    threads, files = held()
    for _ in range(3):
        with closing(Sink(Targets.build("events.jsonl", url), "run")) as sink:
            sink.recover(None)
            publish(sink, 1)
        with suppress(UnavailableError):
            impatient = ClientSettings.parse({"bootstrap.timeout.ms": 100})
            KafkaCluster((f"127.0.0.1:{free_port()}",), impatient)
    wait_until(lambda: held()[0] <= threads and held()[1] <= files, seconds=10)
