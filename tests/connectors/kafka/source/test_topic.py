"""A topic as the input, against a real broker."""

import os
import signal
from contextlib import ExitStack, closing

import pytest

from shortlist.connectors.decoding.decoder import Decoder
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.errors import UnavailableError
from shortlist.connectors.kafka.client.address import Address
from shortlist.connectors.kafka.client.settings import ClientSettings
from shortlist.connectors.kafka.local_broker.broker import free_port
from shortlist.connectors.kafka.source.topic import KafkaSource
from shortlist.core.batch import Op, Position, RequiredFields
from shortlist.core.errors import ShortlistError
from shortlist.core.snapshot import Snapshot
from support.broker import (
    COMPACT_AT_ONCE,
    add_partitions,
    create_topic,
    delete_topic,
    name_of,
    open_transaction,
    read,
    remove_records,
    send,
    wait_until,
)

pytestmark = pytest.mark.kafka


def events(*ids):
    return [{"id": str(name), "covers": [name]} for name in ids]


def ids_in(batches):
    tables = [batch.table for batch in batches if batch.table.num_rows]
    return [name for table in tables for name in table["id"].to_pylist()]


def drain(source, limit=1000):
    return list(iter(lambda: source.next_batch(limit), None))


def take(source, count):
    batches = []
    wait_until(lambda: batches.append(source.next_batch(1000)) or len(ids_in(batches)) >= count)
    return ids_in(batches)


def replay(source, until):
    batches = [source.next_batch(3, until)]
    while not source.reached(until):
        batches.append(source.next_batch(3, until))
    return batches


@pytest.fixture
def url(broker, topic):
    return broker.url(topic("events"))


@pytest.fixture
def open_source():
    with ExitStack() as sources:

        def open_source(url, position=None, stop_at_end=True, kafka=None):
            decoder = Decoder(DecodingSettings(), RequiredFields(frozenset({"covers"})))
            settings = ClientSettings.parse(kafka or {})
            source = KafkaSource(Address.parse(url), settings, decoder, stop_at_end)
            sources.enter_context(closing(source)).resume(position or Position(), Snapshot())
            return source

        yield open_source


def test_each_batch_holds_exactly_the_records_between_its_offsets(url, open_source):
    send(create_topic(url, partitions=3), events(*range(200)))
    records, before = read(url), {0: 0, 1: 0, 2: 0}
    source = open_source(url)
    assert source.lag() == 200
    for batch in drain(source, limit=17):
        after = batch.position.offsets
        between = [r for r in records if before[r.partition] <= r.offset < after[r.partition]]
        assert sorted(ids_in([batch])) == sorted(record.key.decode() for record in between)
        assert len(between) <= 17
        assert batch.position.events == sum(after.values())
        before = after
    assert (sum(before.values()), source.lag()) == (200, 0)


def test_a_tombstone_deletes_its_key_and_a_bad_record_costs_no_other(url, open_source):
    send(url, [*events("a"), (b"b", b"{broken"), (b"a", None)])
    (batch,) = drain(open_source(url))
    assert (ids_in([batch]), batch.table["op"].to_pylist()) == (["a", "a"], [Op.INSERT, Op.DELETE])
    (bad,) = batch.rejections
    assert (bad.key, bad.value, bad.partition, bad.offset) == (b"b", b"{broken", 0, 1)
    assert (bad.where, batch.position.events) == (f"{name_of(url)}, partition 0, offset 1", 3)


def test_an_empty_topic_ends_at_once(url, open_source):
    assert ids_in(drain(open_source(create_topic(url)))) == []


def test_stop_at_end_stops_even_if_the_last_offset_is_a_marker(url, open_source):
    with open_transaction(url, events("a", "b")) as producer:
        producer.commit_transaction()
    assert len(read(url)) == 2
    source = open_source(url)
    send(url, events("later"))
    batches = drain(source)
    assert ids_in(batches) == ["a", "b"]
    assert (batches[-1].position.events, batches[-1].position.offsets) == (2, {0: 3})


@pytest.mark.parametrize("fetch_bytes", [1, 2**20])
def test_aborted_and_open_transactions_are_not_read(url, open_source, fetch_bytes):
    with open_transaction(url, events("aborted")) as producer:
        send(url, events("plain"))
        producer.abort_transaction()
        producer.begin_transaction()
        producer.send(name_of(url), b'{"id": "committed", "covers": [1]}')
        producer.commit_transaction()
    assert len(read(url)) == 2
    with open_transaction(url, events("open")):
        source = open_source(url, kafka={"max.partition.fetch.bytes": fetch_bytes})
        assert ids_in(drain(source)) == ["plain", "committed"]


def test_a_replay_stops_at_the_commit_and_reading_goes_on_from_there(url, open_source):
    send(create_topic(url, partitions=2), events(*range(40)))
    source = open_source(url)
    batches = drain(source, limit=7)
    checkpoint, commit = batches[1].position, batches[3].position
    source.resume(checkpoint, Snapshot())
    replayed = replay(source, commit)
    assert replayed[-1].position == commit
    assert sorted(ids_in(replayed)) == sorted(ids_in(batches[2:4]))
    assert sorted(ids_in(drain(source))) == sorted(ids_in(batches[4:]))


def test_a_partition_added_during_a_run_is_read_from_its_start(url, open_source):
    send(url, events("a"))
    source = open_source(url, stop_at_end=False)
    assert take(source, 1) == ["a"]
    add_partitions(url, 2)
    send(url, events("b", "c"), partition=1)
    assert take(source, 2) == ["b", "c"]


def test_a_partition_added_since_the_checkpoint_is_read_too(url, open_source):
    send(create_topic(url, partitions=2), events("a"), partition=0)
    send(url, events("b"), partition=1)
    assert ids_in(drain(open_source(url, Position(1, {0: 1})))) == ["b"]


def test_an_offset_lost_to_retention_raises_with_the_remedies(url, open_source):
    send(url, events(*range(10)))
    remove_records(url, before=6)
    with pytest.raises(ShortlistError, match=r"offset 4 is needed.*before 6.*start afresh"):
        drain(open_source(url, Position(4, {0: 4})))
    with pytest.raises(ShortlistError, match="retention has removed 6 of the 8"):
        replay(open_source(url), Position(8, {0: 8}))
    assert ids_in(drain(open_source(url))) == ["6", "7", "8", "9"]


def test_a_compacted_topic_replays_to_the_commit_with_fewer_records(url, open_source):
    send(create_topic(url, config=COMPACT_AT_ONCE), events(*"aaaab"))
    wait_until(lambda: send(url, events("z")) or read(url)[0].offset == 3)
    source = open_source(url)
    assert (source.compacted, source.tombstone_seconds, source.caught_up) == (True, 0.05, False)
    replayed = replay(source, Position(5, {0: 5}))
    assert (ids_in(replayed), replayed[-1].position.events) == (["a", "b"], 5)
    drain(source)
    assert source.caught_up


def test_a_topic_made_again_is_not_taken_for_the_old_one(url, open_source):
    send(url, events("a"))
    running = open_source(url, stop_at_end=False)
    position = wait_until(lambda: (at := running.next_batch(10).position).events and at)
    delete_topic(url)
    send(url, events("x", "y", "z"))
    with pytest.raises(ShortlistError, match="deleted, or made again"):
        take(running, 1)
    with pytest.raises(ShortlistError, match="deleted, or made again"):
        open_source(url, position)


def test_an_id_on_two_partitions_is_reported(url, open_source, caplog):
    send(create_topic(url, partitions=2), events("a", "b", "a"), partition=0)
    drain(open_source(url))
    assert "order" not in caplog.text
    send(url, events("c", "b"), partition=1)
    drain(open_source(url))
    assert 'the id "b" is on partitions' in caplog.text


def test_the_error_for_a_missing_topic_suggests_the_nearest_name(url, open_source):
    create_topic(f"{url}-of-tickets")
    with pytest.raises(ShortlistError, match=f'no topic.*mean "{name_of(url)}-of-tickets"'):
        open_source(f"{url}-of-ticket")


def test_an_unreachable_broker_is_named_with_a_remedy(open_source):
    server = f"127.0.0.1:{free_port()}"
    with pytest.raises(UnavailableError, match=f"Cannot reach Kafka at {server}.*shortlist broker"):
        open_source(f"kafka://{server}/events", kafka={"bootstrap.timeout.ms": 500})


@pytest.mark.parametrize("codec", ["gzip", "lz4", "zstd"])
def test_a_batch_that_inflates_hugely_is_refused(url, open_source, codec):
    send(url, [(b"a", bytes(70 * 2**20))], compression_type=codec, max_request_size=2**27)
    with pytest.raises(ShortlistError, match=r"offset 0: .* inflates past .*--limit record_bytes"):
        drain(open_source(url))


@pytest.mark.slow
def test_an_outage_is_waited_out_with_nothing_lost_or_repeated(private_broker, open_source):
    broker = private_broker()
    url = broker.url("events")
    send(url, events("a"))
    impatient = {"bootstrap.timeout.ms": 1000, "request.timeout.ms": 2000}
    source = open_source(url, stop_at_end=False, kafka=impatient)
    assert take(source, 1) == ["a"]

    freeze = (
        lambda: os.kill(broker.pid, signal.SIGSTOP),
        lambda: os.kill(broker.pid, signal.SIGCONT),
    )
    for name, (begin, end) in {"b": freeze, "c": (broker.kill, broker.start)}.items():
        begin()
        wait_until(lambda: not ids_in([source.next_batch(10)]) and source.outage)
        end()
        send(url, events(name))
        assert (take(source, 1), source.outage) == ([name], None)
