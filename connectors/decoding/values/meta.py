"""The reader of an item's `meta`, which is the JSON text that summaries hand back."""

import json
from contextlib import suppress
from typing import Any

import msgspec

from shortlist.connectors.decoding.json.text import (
    check_nesting,
    check_size,
    most_brackets,
    to_json,
    to_json_lines,
    unparsed_fields,
)
from shortlist.connectors.decoding.limits import Limits
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import MISSING, Record, find_name, lookup
from shortlist.connectors.decoding.records.chunks import ParsedRecord
from shortlist.core.errors import BadRecordError


def meta_of(entry: ParsedRecord, layout: Layout) -> str | None:
    """Returns a record's `meta` as JSON text, or None if it has none."""
    field, record = layout.meta, entry.record
    value = field.get(record)
    if value is None:
        if entry.style.is_own_meta and (names := own_meta_names(record, layout)):
            return own_meta({name: record[name] for name in names}, layout.limits)
        is_named = entry.style.is_row and field.is_mapped and field.paths
        if is_named and lookup(record, field.paths_in(record)[0].partition(".")[0]) is MISSING:
            raise field.missing_error(record)  # Every row has every column, so the path is wrong.
        return None
    if entry.text is not None:
        if unparsed := unparsed_fields(entry.text):
            with suppress(UnicodeError):
                return to_json(field.get(unparsed)).decode()
        _refuse_nan(value)
    elif entry.style.is_row and isinstance(value, str):
        value = _from_cell(value, entry.style.is_text, layout.limits)
    return None if value is None else _meta_text(value, layout.limits)


def own_meta_names(row: Record, layout: Layout) -> list[str]:
    """Returns the columns that make up a row's `meta`: none if it has one, or one is mapped."""
    if layout.meta.is_mapped or find_name(row, "meta") is not None:
        return []
    paths = [*layout.payloads["vector"].field.paths_in(row), *layout.op.paths]
    left_out = {find_name(row, path) for path in paths}
    return [name for name in row if name not in left_out]


def own_meta(row: dict[str, Any], limits: Limits) -> str:
    """Returns a row as its own `meta`, with null for each column that JSON cannot hold."""
    try:
        return _meta_text(row, limits)
    except BadRecordError:
        return _meta_text({name: _or_null(value, limits) for name, value in row.items()}, limits)


def own_metas(rows: list[dict[str, Any]], limits: Limits) -> list[str]:
    """Returns `own_meta` of each of a table's rows."""
    with suppress(BadRecordError):
        lines = to_json_lines(rows)
        if len(lines) <= limits.record_bytes and most_brackets(lines) < limits.nesting:
            return lines.decode().split("\n")[:-1]
    return [own_meta(row, limits) for row in rows]


def _or_null(value: Any, limits: Limits) -> Any:
    try:
        check_nesting(to_json(value), limits, depth=2)
    except BadRecordError:
        return None
    return value


def _meta_text(value: Any, limits: Limits) -> str:
    text = to_json(value)
    check_size(len(text), limits)
    check_nesting(text, limits, depth=1)
    return text.decode()


def _from_cell(cell: str, is_text: bool, limits: Limits) -> Any:
    """Returns the `meta` in a table's cell, where a nested one is JSON text."""
    if cell.lstrip().startswith(("{", "[")):
        text = cell.encode(errors="surrogatepass")
        check_nesting(text, limits, depth=1)
        try:
            return msgspec.json.decode(text, type=msgspec.Raw)
        except (msgspec.DecodeError, UnicodeError):
            pass
    return None if is_text and not cell.strip() else cell


def _refuse_nan(value: Any) -> None:
    try:
        json.dumps(value, allow_nan=False)
    except ValueError:
        raise BadRecordError("its meta holds NaN or infinity") from None
