"""The meaning of `--field ROLE=PATH`, which says where a role is found in the user's records."""

import csv
import functools
from dataclasses import dataclass
from typing import Any

from shortlist.connectors.decoding.mapping.paths import (
    MISSING,
    Record,
    lookup,
    missing_error,
    names_between,
)
from shortlist.connectors.decoding.mapping.roles import EVENT_ROLES, ROLES, ValueType
from shortlist.core.errors import BadRecordError, SettingsError

KAFKA_KEY = "@key"
"""The path of an id that is the record's Kafka key."""


class ColumnValues(dict[str, Any]):
    """The values of a role that spans several columns, by column."""


@dataclass(frozen=True)
class Field:
    """A role, and the paths at which each record holds it."""

    role: str
    paths: tuple[str, ...]
    """Empty if the role is switched off."""
    hint: str | None = None
    is_mapped: bool = False

    @classmethod
    def default(cls, role: str) -> "Field":
        return cls(role, (role,))

    @classmethod
    def parse(cls, role: str, given: str) -> "Field":
        place, separator, hint = given.rpartition(" as ")
        if not separator or hint.strip() not in ROLES[role].type.hints:
            place, hint = given, ""
        names = next(csv.reader([" ".join(place.splitlines())], skipinitialspace=True), [])
        paths = tuple(name.strip() for name in names if name.strip())
        if not paths and role not in EVENT_ROLES:
            raise SettingsError(f"--field {role}= names no path. Write --field {role}=PATH.")
        field = cls(role, paths, hint.strip() or None, is_mapped=True)
        if field.is_several and field.type.takes_one_path:
            raise SettingsError(f'--field {role}={given}: "{role}" takes one path, not several.')
        return field

    @functools.cached_property
    def type(self) -> ValueType:
        return ROLES[self.role].type

    @property
    def is_several(self) -> bool:
        return len(self.paths) > 1 or any(".." in path for path in self.paths)

    @functools.cached_property
    def is_top_level(self) -> bool:
        """Whether the field is a single name, with no nesting."""
        return len(self.paths) == 1 and "." not in self.name

    @functools.cached_property
    def name(self) -> str:
        return ",".join(self.paths)

    def paths_in(self, record: Record) -> list[str]:
        """Returns the paths, with each range `first..last` spelled out."""
        paths = []
        for path in self.paths:
            first, dots, last = path.partition("..")
            paths += names_between(record, first, last) if dots and path not in record else [path]
        return list(dict.fromkeys(paths))

    def get(self, record: Record) -> Any:
        """Returns the value as the record has it, or None if there is none."""
        if len(self.paths) == 1 and ".." not in self.paths[0]:
            if (value := record.get(self.paths[0], MISSING)) is MISSING:
                value = lookup(record, self.paths[0])
            return None if value is MISSING else value
        found = ((path, lookup(record, path)) for path in self.paths_in(record))
        values = ColumnValues((path, None if value is MISSING else value) for path, value in found)
        return values if any(value is not None for value in values.values()) else None

    def missing_error(self, record: Record, path: str | None = None) -> BadRecordError:
        """Returns the error for a record that lacks this field."""
        role = ROLES[self.role]
        setting = role.setting or f"--field {self.role}={{}}"
        path = path or (self.paths_in(record)[0] if self.paths else self.role)
        return missing_error(record, path, setting, role.usual_names)
