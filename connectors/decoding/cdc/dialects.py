"""The forms that a database's changes come in, and the one `Change` that they are all read as."""

import base64
import hashlib
import uuid
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from shortlist.connectors.decoding.cdc.connect import decoded, is_named_as_row
from shortlist.connectors.decoding.events import op_of
from shortlist.connectors.decoding.json.text import parse_json
from shortlist.connectors.decoding.mapping.fields import KAFKA_KEY
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import Record
from shortlist.connectors.decoding.records.chunks import ParsedRecord
from shortlist.connectors.decoding.values.style import ROW
from shortlist.connectors.decoding.values.times import moment_at, parse_time
from shortlist.core.batch import Op
from shortlist.core.errors import BadRecordError

_MARK = "__debezium_unavailable_value"
_BASE64_MARK = base64.b64encode(_MARK.encode()).decode()
_UUID_MARK = uuid.UUID(bytes=hashlib.md5(_MARK.encode(), usedforsecurity=False).digest(), version=3)
PLACEHOLDERS = (
    *(_MARK, _MARK.encode(), _BASE64_MARK, {_MARK: _MARK}, f'{{"{_MARK}":"{_MARK}"}}'),
    *([_MARK], list(_MARK.encode()), [str(_UUID_MARK)]),
)
"""The values that Debezium sends for an unchanged large column, one for each type of column."""
_SIGNS = [
    sign.encode()
    for sign in ("__de", "__op", _BASE64_MARK, "[95,95,100,", str(_UUID_MARK), '"isDdl"')
]

_OPS = ("c", "r", "u", "d", "t", "m")
_MAXWELL_OPS = {"insert": "c", "bootstrap-insert": "r", "update": "u", "delete": "d"}
_MAXWELL_MESSAGES = ("bootstrap-", "table-", "database-")
_UNREAD_FORMATS = {
    "Canal": {"isDdl", "pkNames", "type"},
    "GoldenGate": {"op_type", "op_ts", "table"},
    "MongoDB's change stream": {"operationType", "documentKey"},
    "DynamoDB Streams": {"eventName", "dynamodb"},
    "wal2json": {"action", "schema", "table", "columns"},
}
"""The fields that tell each format. Read as plain records, its deletes would be inserts."""
_EXTENDED_JSON: dict[str, Any] = {
    **dict.fromkeys(("$oid", "$uuid"), str),
    **dict.fromkeys(("$numberInt", "$numberLong"), int),
    "$numberDouble": float,
    "$numberDecimal": Decimal,
    "$date": lambda time: moment_at(parse_time(time, "milliseconds")),
    "$binary": lambda binary: binary["base64"] if isinstance(binary, dict) else binary,
}


class Change(NamedTuple):
    """One change to a table's row. A side that the stream leaves out has an empty record."""

    dialect: str
    """One of "debezium", "flattened" and "maxwell"."""
    op: str
    """Debezium's letter: create, read in a snapshot, update, delete, truncate or message."""
    before: ParsedRecord
    after: ParsedRecord
    source: Record

    @property
    def table(self) -> str:
        parts = map(self.source.get, ("db", "database", "schema", "table", "collection"))
        return ".".join(part for part in parts if part and isinstance(part, str))


def may_hold_changes(text: bytes) -> bool:
    """Returns whether records that look plain may be changes, which the bulk path cannot read."""
    # The search for one byte is many times as fast, and mostly fails for some byte of a sign.
    return any(all(byte in text for byte in sign) and sign in text for sign in _SIGNS)


def is_change(record: Record) -> bool:
    """Returns whether a record is one of Debezium's change events."""
    op = record.get("op")
    if not isinstance(op, str) or op not in _OPS:
        return False
    return "after" in record or "before" in record or isinstance(record.get("source"), dict)


def debezium_change(entry: ParsedRecord, layout: Layout) -> Change:
    time = entry.timestamp or entry.record.get("ts_ms")
    time = time if isinstance(time, int) and 0 <= time < 2**62 else None

    def side(name: str) -> ParsedRecord:
        row = entry.record.get(name)
        if isinstance(row, str):  # MongoDB's documents come as text, in Extended JSON.
            row = parse_json(row.encode(errors="surrogatepass"), layout.limits)
            if not any(".$" in path for path in layout.paths_in({})):
                row = _unwrapped(row)
        row = decoded({name: row}, entry.schema)[name] if isinstance(row, dict) else {}
        return ParsedRecord(row, ROW, schema=entry.schema, key=entry.key, timestamp=time)

    source = entry.record.get("source")
    source = source if isinstance(source, dict) else {}
    return Change("debezium", entry.record["op"], side("before"), side("after"), source)


def other_change(entry: ParsedRecord, layout: Layout) -> Change | None:
    """Returns the change that a record without Debezium's envelope stands for, if it is one."""
    record, names = entry.record, entry.record.keys()
    if names >= {"database", "type", "ts"} and layout.op.name in ("op", "type"):
        op = _MAXWELL_OPS.get(kind := str(record["type"]))
        if isinstance(record.get("data"), dict) if op else kind.startswith(_MAXWELL_MESSAGES):
            return _maxwell_change(entry, op or "m", layout)
    for name, fields in _UNREAD_FORMATS.items():
        if names >= fields and not _is_mapped_by_hand(layout):
            raise BadRecordError(
                f"it is a change in the format of {name}, which is not read. "
                "Capture the table with Debezium, or send one plain record for each row"
            )
    is_marked = "__deleted" in record or "__op" in record or entry.has_debezium_headers
    if any(value in PLACEHOLDERS for value in record.values()):
        entry.text = None  # Its meta must come from the values that replace them.
    elif not (is_marked or is_named_as_row(entry.schema)):
        return None
    is_deleted = str(record.get("__deleted")).lower() == "true" or record.get("__op") == "d"
    wanted = (c.holds(record, entry.style) for c in layout.conditions if c.path == "__deleted")
    nothing = replace(entry, record={})
    if (is_deleted and not any(wanted)) or op_of(entry, layout.op) is Op.DELETE:
        return Change("flattened", "d", replace(entry, number=None), nothing, {})
    return Change("flattened", "r", nothing, entry, {})


def _is_mapped_by_hand(layout: Layout) -> bool:
    """Returns whether the settings find the row's id inside a change, and can tell a delete."""
    return "." in layout.id.name and bool(layout.op.is_mapped or layout.conditions)


def _maxwell_change(entry: ParsedRecord, op: str, layout: Layout) -> Change:
    """Paths lead through `data`. The key is of no use, since every change has the whole row."""
    record = entry.record
    after = replace(entry, key=entry.key if layout.id.name == KAFKA_KEY else None)
    if op == "u":
        after.number = None  # Under a number of its own, the row would be there twice.
    old = record["old"] if op == "u" and isinstance(record.get("old"), dict) else {}
    before = {**record, "data": {**record["data"], **old}} if op in "ud" else {}
    return Change("maxwell", op, replace(after, record=before, number=None), after, record)


def _unwrapped(value: Any) -> Any:
    """Returns a value of Extended JSON, with each wrapper such as `$oid` taken off."""
    if isinstance(value, list):
        return list(map(_unwrapped, value))
    if not isinstance(value, dict):
        return value
    fields = {name: _unwrapped(each) for name, each in value.items()}
    wrapper = next(iter(fields), "")
    try:
        return _EXTENDED_JSON[wrapper](fields[wrapper])
    except (LookupError, ValueError, TypeError, ArithmeticError, BadRecordError):
        return fields
