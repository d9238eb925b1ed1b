"""The test of whether an input has no ids, so that its rows must be numbered."""

import functools
from collections.abc import Mapping

from shortlist.connectors.decoding.cdc.connect import is_envelope
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import Record
from shortlist.connectors.decoding.records.chunks import RecordChunk
from shortlist.core.text.names import fold_name

_SAMPLE = 100


def record_without_id(
    chunk: RecordChunk, layout: Layout, judges_events: bool, min_events: int = 2
) -> Record | None:
    """Returns one of the chunk's first records if they are to be numbered, and otherwise None.

    A table's header shows that it has no ids. JSON records are judged only with `judges_events`,
    and only if there are `min_events`, since a single one that lacks its id is likely a mistake.
    """
    if layout.id.is_mapped:
        return None if layout.id.paths else {}
    event_names = ("id", *layout.op.paths)
    records = []
    for entry in chunk.named_fields(_SAMPLE):
        record = entry.record
        if not isinstance(record, Mapping):
            continue
        if not (entry.style.is_row or judges_events) or is_envelope(record):
            return None
        if _has_any(tuple(record), event_names):
            return None
        if entry.style.is_row:
            return record
        records.append(record)
    return records[0] if len(records) >= min_events else None


@functools.lru_cache(maxsize=16)  # Batch after batch has the same fields.
def _has_any(names: tuple[object, ...], wanted: tuple[str, ...]) -> bool:
    return not {fold_name(str(name)) for name in names}.isdisjoint(map(fold_name, wanted))
