"""How a delimited file is laid out, judged from its first lines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from shortlist.connectors.decoding.numerals import decimal_mark_of
from shortlist.connectors.decoding.paths import fold
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.decoding.style import ROW, Style
from shortlist.connectors.decoding.times import SLASHED_DATE

SAMPLE_LINES = 500

_DELIMITERS = ",\t;|"
_NO_DELIMITER = "\x1f"
_LATEST_HEADER = 30
_TELLING_NAMES = ("id", "covers", "features", "neighbors", "vector", "text")
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_SPREADSHEET_DATE = re.compile(r"[2-5]\d{4}([.,]\d+)?")  # from 1954 to 2064


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    header: list[str]
    """Without the empty names at its end."""
    lines_above: int
    """Lines before the first row: titles, notes and the header itself."""
    has_known_name: bool
    style: Style

    @property
    def lacks_header(self) -> bool:
        numbers = sum(bool(_NUMBER.fullmatch(name)) for name in self.header)
        counts_columns = "".join(self.header[-2:]).isdecimal() and "1" in self.header[:3]
        return 2 * numbers >= len(self.header) and not (self.has_known_name or counts_columns)


def wanted_names(settings: DecodingSettings) -> set[str]:
    """The columns that the settings lead one to expect, folded."""
    paths = [path for role in (*settings.fields, "key") for path in settings.field_of(role).paths]
    paths += [condition.path for condition in settings.conditions()]
    names = [*_TELLING_NAMES, *(name for path in paths for name in path.split(".."))]
    return set(map(fold, names))


def sniff(lines: list[str], settings: DecodingSettings) -> Dialect | None:
    """The header is the row that names most wanted columns, or else the first that heads a table.

    None if every line is blank.
    """
    declared = lines and re.match(r'"?sep=(.)"?\W*$', lines[0], re.IGNORECASE)  # Excel's hint
    wanted, candidates = wanted_names(settings), []
    for delimiter in declared[1] if declared and declared[1] != '"' else _DELIMITERS:
        rows = [row for row in _rows(lines, delimiter) if not (declared and row[0] == 1)]
        for index, (end, cells) in enumerate(rows[:_LATEST_HEADER]):
            below = [row for _, row in rows[index + 1 :]]
            matches = len(wanted & set(map(fold, cells)))
            agreement = sum(len(row) == len(cells) for row in below) / len(below) if below else 1
            filled = sum(bool(cell.strip()) for cell in cells)
            heads_table = filled > max(1, len(cells) // 2) and agreement >= 0.5
            rank = (matches, heads_table, -end, agreement if filled > 1 else 0, filled)
            candidates.append((rank, delimiter, cells, end, below))
    if not candidates:
        return None
    rank, delimiter, cells, end, below = max(candidates, key=lambda candidate: candidate[0])
    header = [" ".join(cell.split()) for cell in cells]
    while not header[-1]:
        header.pop()
    delimiter = delimiter if len(cells) > 1 else _NO_DELIMITER
    time = fold(settings.field_of("time").name)
    places = [place for place, name in enumerate(header) if fold(name) == time]
    times = [row[place] for row in below for place in places if place < len(row) and row[place]]
    style = _style([cell for row in below for cell in row], times)
    return Dialect(delimiter, header, end, rank[0] > 0, style)


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, after the line on which it ends."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    while reader.line_num < len(lines):
        try:
            cells = next(reader, [])
        except csv.Error:
            continue
        if "".join(cells).strip():
            yield reader.line_num, cells


def _style(cells: list[str], times: list[str]) -> Style:
    """A number or a date that can be read only one way shows how to read the others."""
    cells = [cell for cell in cells if len(cell) < 10_000][:20_000]
    parts = (part for cell in cells for part in re.split(r"[|;:=\s]", cell.strip("[] ")))
    mark = decimal_mark_of(cells) or decimal_mark_of(parts)
    dates = [date for cell in cells if (date := SLASHED_DATE.match(cell.strip()))]
    orders = {int(date[1]) > 12 for date in dates if (int(date[1]) > 12) != (int(date[3]) > 12)}
    day_first = orders.pop() if len(orders) == 1 else None
    are_days = bool(times) and all(_SPREADSHEET_DATE.fullmatch(time.strip()) for time in times)
    return ROW._replace(
        is_text=True, decimal_mark=mark, day_first=day_first, may_count_days=are_days
    )
