"""Fixtures that start a real Kafka broker, and plain ways to fill and read its topics."""

import contextlib
import itertools
import json
import os
import time
from collections import namedtuple

import pytest
from kafka import KafkaAdminClient

from shortlist.connectors.kafka.address import Address
from shortlist.connectors.kafka.broker import Broker, missing_tools
from shortlist.connectors.kafka.cluster import Cluster
from shortlist.connectors.kafka.reader import Reader
from shortlist.connectors.kafka.settings import ClientSettings

Record = namedtuple("Record", "key value partition offset headers timestamp")

# So that a test can force compaction and see it done within seconds.
EAGER_CLEANER = {"log.cleaner.backoff.ms": "200"}

_topic_numbers = itertools.count(1)


def require_tools():
    if reason := missing_tools():
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """Shared by all tests: name topics with `topic`, and never stop it."""
    require_tools()
    with Broker(tmp_path_factory.mktemp("broker"), settings=EAGER_CLEANER) as started:
        yield started


@pytest.fixture
def private_broker(tmp_path_factory):
    """Starts a broker with these server settings, for a test to kill and restart as it likes."""
    require_tools()
    with contextlib.ExitStack() as brokers:

        def start(settings=None):
            made = Broker(tmp_path_factory.mktemp("broker"), settings=settings)
            brokers.callback(made.kill)
            made.start()
            return made

        yield start


@pytest.fixture
def topic():
    """Makes a name that no other test uses."""
    return lambda stem="topic": f"{stem}-{next(_topic_numbers)}"


def wait_until(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition} did not come true in {seconds} s"
        time.sleep(0.05)
    return value


def cluster_of(url):
    return Cluster(Address.parse(url).servers, ClientSettings())


def admin_of(url):
    return KafkaAdminClient(bootstrap_servers=list(Address.parse(url).servers))


def create_topic(url, partitions=1, config=None):
    with cluster_of(url) as cluster:
        cluster.ensure(Address.parse(url).topic, partitions, config)
    return url


def as_pair(record):
    """A key and a value: an event is keyed by its id."""
    if isinstance(record, dict):
        return str(record["id"]).encode(), json.dumps(record).encode()
    return record


def send(url, records, partition=None, **producer_settings):
    """Send events, or (key, value) pairs of bytes. Creates the topic if it is missing."""
    name = Address.parse(url).topic
    with cluster_of(url) as cluster:
        cluster.ensure(name)
        producer = cluster.clients.producer(**producer_settings)
    try:
        pairs = map(as_pair, records)
        futures = [producer.send(name, value, key, partition=partition) for key, value in pairs]
        for future in futures:
            future.get(60)
    finally:
        producer.discard()


def read(url):
    """Every committed record, partition by partition."""
    found = []
    with Reader(Address.parse(url), ClientSettings()) as reader:
        ends = dict(reader.ends)
        while unread := [p for p, end in ends.items() if reader.offsets[p] < end]:
            found += [
                Record(r.key, r.value, chunk.partition, r.offset, dict(r.headers), r.timestamp)
                for chunk in reader.fetch(unread)
                for r in chunk.records
            ]
    return sorted(found, key=lambda record: (record.partition, record.offset))


def read_json(url):
    return [json.loads(record.value) for record in read(url)]
