"""Small summaries and bad records, for tests of what a sink does with them."""

import msgspec

from shortlist.core.batch import Position, Rejection
from shortlist.core.summary import Item, Summary


def at(events, fingerprint=""):
    """A position in a topic of one partition."""
    return Position(events, {0: events}, fingerprint)


def summary(seq, events=None, key=None, meta=b"null"):
    events = 10 * seq if events is None else events
    return Summary(
        schema=1,
        key=key,
        seq=seq,
        events=events,
        offsets={0: events},
        live=1,
        items=[Item(f"item-{seq}", 1.0, msgspec.Raw(meta))],
        added=[f"item-{seq}"],
        removed=[],
        value=1.0,
        upper_bound=None,
        guarantee=None,
        algorithm="leveling",
    )


def bad(offset, value=b"{broken", key=None, partition=0):
    where = f"events, partition {partition}, offset {offset}"
    return Rejection(where, "not JSON", value, key, partition, offset)


def publish(sink, *seqs):
    """Step n covers 10 n events, and has summary n and a bad record at offset 10 n - 1."""
    for seq in seqs:
        sink.commit([summary(seq)], [bad(10 * seq - 1)], at(10 * seq))
