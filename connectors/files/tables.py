"""This module makes one table of the files of a folder."""

import logging
from dataclasses import replace

import numpy as np

from shortlist.connectors.decoding.json.chunk import JsonChunk
from shortlist.connectors.decoding.json.text import to_json
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import Record, listing
from shortlist.connectors.decoding.records.chunks import NumberedChunk, ObjectChunk
from shortlist.connectors.decoding.records.frames import ArrowChunk
from shortlist.connectors.decoding.values.style import Style
from shortlist.connectors.files.stripes.stripe import UnreadRows
from shortlist.core import arrow
from shortlist.core.errors import BadRecordError

log = logging.getLogger(__name__)


def with_columns(chunk: NumberedChunk, columns: dict[str, str | None]) -> NumberedChunk:
    """Returns the chunk with these values in each record that has no field of the same name."""
    if isinstance(chunk, UnreadRows):
        return chunk
    if isinstance(chunk, ArrowChunk):
        table = chunk.table
        for name in (name for name in columns if name not in chunk.table.column_names):
            table = table.append_column(name, arrow.strings([columns[name]] * len(table)))
        return replace(chunk, table=table)
    if isinstance(chunk, JsonChunk):
        start = to_json(columns)[:-1] + b","  # Of two fields of one name, the later counts.
        texts = [chunk.original(row).lstrip() for row in range(len(chunk))]
        texts = [start + text[1:] if text.startswith(b"{") else text for text in texts]
        sizes = np.array(list(map(len, texts)))
        ends = sizes.cumsum()
        return replace(chunk, text=b"".join(texts), starts=ends - sizes, ends=ends)
    assert isinstance(chunk, ObjectChunk)
    records = [row | columns | row if isinstance(row, dict) else row for row in chunk.records]
    return replace(chunk, records=records)


def with_conventions(style: Style, earlier: Style) -> Style:
    """Returns a file's style. Where its numbers and dates show none, the earlier files' holds."""
    marks = dict(earlier.decimal_marks) | dict(style.decimal_marks)
    day_first = earlier.day_first if style.day_first is None else style.day_first
    return style._replace(decimal_marks=frozenset(marks.items()), day_first=day_first)


def compare_columns(header: Record, first: Record, name: str, layout: Layout) -> None:
    """Warns if the file `name` has other columns than the first, and refuses a changed range."""
    for field in layout.fields.values():
        if field.paths_in(header) != field.paths_in(first):
            raise BadRecordError(
                f'"{field.name}" spans other columns than in the first file, or in another order. '
                f"List the columns, as in --field {field.role}=a,b,c"
            )
    lacks, adds = [n for n in first if n not in header], [n for n in header if n not in first]
    changes = [f"{verb} {listing(n)}" for verb, n in (("lacks", lacks), ("adds", adds)) if n]
    if changes:
        log.warning("%s has other columns than the first file: it %s.", name, " and ".join(changes))
