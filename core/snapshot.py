"""All that a restart needs of the engine."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa


@dataclass(frozen=True)
class Snapshot:
    """The live items and what else depends on history. No algorithm's state is in it."""

    tables: dict[str, pa.Table] = field(default_factory=dict)
    """`items` has a batch's columns, less `op`. `keys` has a row for each key ever published.
    A table with no rows may be missing."""
    state: dict[str, Any] = field(default_factory=dict)
    """Small values that JSON can hold. `dim` is the length of a vector, once one has been seen."""
