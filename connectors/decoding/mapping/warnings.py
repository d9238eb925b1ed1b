"""Warnings about mistakes in `--field` and `--where` that make no record bad."""

import functools
import logging
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress

from shortlist.connectors.decoding.cdc.connect import decoded, is_envelope
from shortlist.connectors.decoding.cdc.dialects import is_change
from shortlist.connectors.decoding.events import op_of
from shortlist.connectors.decoding.limits import Limits
from shortlist.connectors.decoding.mapping import paths
from shortlist.connectors.decoding.mapping.fields import Field
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import MISSING, Record
from shortlist.connectors.decoding.mapping.where import Condition
from shortlist.connectors.decoding.records.chunks import NumberedChunk, ParsedRecord, RecordChunk
from shortlist.connectors.decoding.values.readers import FLAGS, ReadOptions, read_tokens
from shortlist.connectors.decoding.values.style import ROW
from shortlist.core.batch import Op
from shortlist.core.errors import BadRecordError

_log = logging.getLogger(__name__)

_SAMPLE = 100
_MIN_ROWS_OF_A_TOPIC = 20
"""The fewest records of a topic to warn about. After a restart, a few may well fail a condition."""


def sampled_rows(chunk: RecordChunk, count: int) -> Iterator[ParsedRecord]:
    """Yields the first `count` records that can be parsed, taken out of any envelope."""
    for row in range(min(len(chunk), count)):
        with suppress(BadRecordError):
            entry = chunk.entry(row)
            record, style = entry.record, entry.style
            if is_envelope(record):
                record, style = decoded(record["payload"], record["schema"]), ROW
            elif entry.schema:
                record = decoded(record, entry.schema)
            if isinstance(record, Mapping) and is_change(record):
                record, style = paths.parse_container(record.get("after")), ROW
            if isinstance(record, Mapping):
                yield ParsedRecord(record, style)


def warn_about_mapping(chunk: RecordChunk, layout: Layout) -> bool:
    """Warns of each path that no record has, and of each condition that none passes.

    Returns False if the chunk has no insert to judge by. Raises BadRecordError if a table lacks a
    column that is named, since no later row will have it.
    """
    fields, covers = _optional_fields(layout), layout.fields.get("covers")
    if not (fields or layout.conditions or (covers and (covers.is_mapped or chunk.has_header))):
        return True
    if not (rows := [row for row in sampled_rows(chunk, _SAMPLE) if not _deletes(row, layout)]):
        return False
    first = rows[0].record
    for field in fields:
        for path in filter(functools.partial(_is_in_none, rows), _paths(field, first)):
            if chunk.has_header and not _has(first, path) and not _has(first, path.split(".")[0]):
                raise field.missing_error(first, path)
            _warn(rows, f'has "{path}", which --field {field.role} names')
    if covers and holds_flags(rows, covers):
        _log.warning(
            '"%s" holds flags or counts, and covers takes each value, such as 0, for a tag. For '
            "columns that are named after tags, give --objective features --field %s.",
            covers.name,
            shlex.quote(f"features={covers.name if covers.is_several else 'FIRST..LAST'}"),
        )
    min_rows = 2 if isinstance(chunk, NumberedChunk) else _MIN_ROWS_OF_A_TOPIC
    for condition in layout.conditions:
        if _is_in_none(rows, condition.path):
            if not rows[0].style.is_row or "." in condition.path:  # Else each is a bad record.
                _warn(rows, f'has "{condition.path}", which --where names')
        elif len(rows) >= min_rows and all(_fails(condition, row) for row in rows):
            _warn(rows, f"passes --where '{condition.text}'")
    return True


def holds_flags(rows: list[ParsedRecord], covers: Field) -> bool:
    """Returns whether the rows' tokens are nothing but yes and no, or else mostly zeros."""
    tokens, limits = [], Limits()
    for row in rows:
        with suppress(BadRecordError):
            options = ReadOptions.of(covers, row.style, limits)
            found = read_tokens(covers.get(row.record), options)
            tokens += [FLAGS.get(str(token).lower().removesuffix(".0")) for token in found]
    is_wide = covers.is_several or len(tokens) > 2 * len(rows)
    return is_wide and bool(tokens) and (None not in tokens or 2 * tokens.count(0) > len(tokens))


def _deletes(row: ParsedRecord, layout: Layout) -> bool:
    with suppress(BadRecordError):
        return op_of(row, layout.op) is Op.DELETE
    return False


def _optional_fields(layout: Layout) -> list[Field]:
    """Returns the mapped fields that a valid record may lack, in whole or in part."""
    required = {column.name for column in layout.columns if column.is_required}
    return [
        field
        for name, field in layout.fields.items()
        if field.is_mapped and name != "id"
        if name not in required or not field.is_top_level
    ]


def _paths(field: Field, record: Record) -> list[str]:
    with suppress(BadRecordError):
        return field.paths_in(record)
    return []


def _is_in_none(rows: list[ParsedRecord], path: str) -> bool:
    return not any(_has(row.record, path) for row in rows)


def _has(record: Record, path: str) -> bool:
    try:
        value = paths.lookup(record, path)
    except BadRecordError:
        return True  # It has several of that name, which makes it a bad record.
    finds_no_element = "." in path and isinstance(value, list) and not value
    return value is not MISSING and not finds_no_element


def _fails(condition: Condition, row: ParsedRecord) -> bool:
    with suppress(BadRecordError):
        return not condition.holds(row.record, row.style)
    return False


def _warn(rows: list[ParsedRecord], what: str) -> None:
    names = paths.listing(dict.fromkeys(name for row in rows for name in row.record))
    _log.warning("No record of the first %d %s. Their fields are: %s.", len(rows), what, names)
