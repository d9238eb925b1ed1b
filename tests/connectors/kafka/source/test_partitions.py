"""A shard's reader, which makes one batch of several fetches."""

from contextlib import closing

import pytest

from shortlist.connectors.decoding.decoder import Decoder
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.errors import UnavailableError
from shortlist.connectors.kafka.client.address import Address
from shortlist.connectors.kafka.client.settings import ClientSettings
from shortlist.connectors.kafka.source.partitions import PartitionReader
from shortlist.core.batch import RequiredFields
from support.broker import create_topic, send

pytestmark = pytest.mark.kafka

IDS = [str(number) for number in range(12)]


@pytest.fixture
def reader(broker, topic):
    """A reader of one partition, of which a fetch brings at most three records."""
    url = broker.url(topic("events"))
    create_topic(url)
    for start in range(0, len(IDS), 3):
        send(url, [{"id": name, "covers": [name]} for name in IDS[start : start + 3]])
    settings = ClientSettings.parse({"max.partition.fetch.bytes": "1"})
    decoder = Decoder(DecodingSettings(), RequiredFields(frozenset({"covers"})))
    with closing(PartitionReader(Address.parse(url), settings, decoder)) as reader:
        yield reader


@pytest.mark.parametrize("keeps_origins", [False, True])
def test_a_full_read_stops_at_its_limit_or_at_the_end(reader, keeps_origins):
    first, rest = (reader.read_in_full(8, None, keeps_origins) for _ in range(2))
    assert (first.table["id"].to_pylist(), rest.table["id"].to_pylist()) == (IDS[:8], IDS[8:])
    assert (first.position.events, first.position.offsets) == (8, {0: 8})
    assert sum(origin.events for origin in first.origins) == 8 * keeps_origins


def test_an_outage_in_the_middle_of_a_full_read_loses_nothing(reader, monkeypatch):
    def fail(*_):
        raise UnavailableError("The schema registry is down.")

    def decode_once(*arguments):
        monkeypatch.setattr(reader.decoder, "decode_kafka", fail)
        return Decoder.decode_kafka(reader.decoder, *arguments)

    monkeypatch.setattr(reader.decoder, "decode_kafka", decode_once)
    before = reader.read_in_full(100, None, False).table["id"].to_pylist()
    with pytest.raises(UnavailableError):
        reader.read_in_full(100, None, False)
    monkeypatch.undo()
    assert 0 < len(before) <= 3
    assert before + reader.read_in_full(100, None, False).table["id"].to_pylist() == IDS
