"""The layout of a job's tables: which columns they have, and how each is read and stored."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.mapping import roles
from shortlist.connectors.decoding.mapping.fields import Field
from shortlist.connectors.decoding.mapping.paths import Record
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.decoding.values import readers
from shortlist.connectors.decoding.values.vectors import read_vector
from shortlist.core import arrow
from shortlist.core.arrays import Array
from shortlist.core.batch import RequiredFields, path_column
from shortlist.core.hashing import hash_strings

Arrays = tuple[pa.Array, ...]


class ValueCodec(NamedTuple):
    """The functions that read values of one type, and pack them into Arrow columns."""

    read: Callable[[Any, readers.ReadOptions], Any]
    """Returns one value in its standard form, or raises BadRecordError."""
    pack: Callable[[Sequence[Any]], Arrays]
    """Makes a column of what `read` returned, with None for null. Weights make a second column."""


def _pack_tokens(cells: Sequence[list[str | int] | None]) -> Arrays:
    present, valid = arrow.present(cells)
    text, sizes = arrow.encoded(list(map(str, chain.from_iterable(present))))
    offsets = np.fromiter(accumulate(sizes, initial=0), np.int64, len(sizes) + 1)
    hashes = hash_strings(np.frombuffer(bytearray(text), np.uint8), offsets)
    return (arrow.lists(hashes, list(map(len, present)), valid),)


def _pack_weights(cells: Sequence[tuple[list[str | int], list[float]] | None]) -> Arrays:
    present, valid = arrow.present([cell and cell[1] for cell in cells])
    weights = np.fromiter(chain.from_iterable(present), np.float64)
    names = _pack_tokens([cell and cell[0] for cell in cells])
    return (*names, arrow.lists(weights, list(map(len, present)), valid))


def _pack_vectors(cells: Sequence[Array | None]) -> Arrays:
    present, valid = arrow.present(cells)
    numbers = np.concatenate(present) if present else np.empty(0, np.float32)
    return (arrow.lists(numbers, list(map(len, present)), valid),)


CODECS = {
    roles.LABEL: ValueCodec(readers.read_label, lambda cells: (arrow.strings(cells),)),
    roles.TEXT: ValueCodec(readers.read_text, lambda cells: (arrow.strings(cells),)),
    roles.AMOUNT: ValueCodec(readers.read_amount, lambda cells: (arrow.numbers(cells),)),
    roles.TOKENS: ValueCodec(readers.read_tokens, _pack_tokens),
    roles.FEATURES: ValueCodec(readers.read_features, _pack_weights),
    roles.NEIGHBORS: ValueCodec(readers.read_neighbors, _pack_weights),
    roles.VECTOR: ValueCodec(read_vector, _pack_vectors),
}


@dataclass(frozen=True)
class ColumnSpec:
    """One column of a job's tables, and the field that fills it."""

    name: str
    field: Field
    is_required: bool = True

    @functools.cached_property
    def codec(self) -> ValueCodec:
        return CODECS[self.field.type]

    def named(self, arrays: Arrays) -> dict[str, pa.Array]:
        """Returns the arrays that the codec packed, under their column names."""
        return dict(zip((self.name, f"{self.name}_weights"), arrays, strict=False))


class Layout:
    """The fields that one job reads from each record, given its settings and required fields."""

    def __init__(
        self, settings: DecodingSettings, required_fields: RequiredFields, passthrough: bool
    ) -> None:
        wanted = required_fields.required | required_fields.optional
        self.limits = settings.limits
        self.conditions = settings.conditions()
        self.op, self.id, self.meta = map(settings.field_of, ("op", "id", "meta"))
        self.time = settings.field_of("time") if "time" in wanted else None
        self.requires_time = "time" in required_fields.required
        self.needs_direction = required_fields.needs_direction
        self.passthrough = passthrough
        self.ignores_bad_time = passthrough and "time" not in settings.fields
        self.keeps_record = "record" in wanted
        self.payloads = {
            role: ColumnSpec(role, settings.field_of(role), role in required_fields.required)
            for role in roles.FIELD_ROLES
            if role not in roles.EVENT_ROLES
        }
        """Each role that an objective or a constraint could read, whether this job's do or not."""
        self.columns = [column for role, column in self.payloads.items() if role in wanted]
        """The columns that are read from each insert, besides its id, meta and time."""
        if settings.key_by:
            self.columns.append(ColumnSpec("key", settings.field_of("key")))
        self.columns += [
            ColumnSpec(path_column(role, path), Field.parse(role, path))
            for role, paths in required_fields.paths_by_role.items()
            for path in paths
        ]
        fields = {"op": self.op, "id": self.id, "meta": self.meta, "time": self.time}
        fields |= {column.name: column.field for column in self.columns}
        self.fields = {name: field for name, field in fields.items() if field and field.paths}
        """Every field that is read from a record, by the name of its column."""

    def paths_in(self, record: Record) -> list[str]:
        """Returns the paths that the id, the time, the columns and the conditions read."""
        fields = filter(None, (self.id, self.time, *(column.field for column in self.columns)))
        paths = [path for field in fields for path in field.paths_in(record)]
        return paths + [condition.path for condition in self.conditions]
