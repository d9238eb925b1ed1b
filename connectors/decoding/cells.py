"""Lists and weights that are written in one cell of text."""

import re
import unicodedata
from typing import Any

import msgspec

_SEPARATORS = {"words": r"[|;,\s]", "|": r"\|", ";": ";", ",": ","}
_ANY_SEPARATOR = r"[|;,\t\n]"
_ELEMENT = re.compile(r"""'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)"|([^,\s][^,]*)""")
_WEIGHTED = re.compile(r"(.+)[:=]\s*([-+.,\deE]+)")


def split_cell(cell: str, hint: str | None) -> Any:
    """The tokens of `a|b`, `a; b` or `a, b`, or of a list in JSON, Python or PostgreSQL."""
    cell = unicodedata.normalize("NFC", cell.strip())  # é is one letter or two, by the program
    if hint == "whole":
        return [cell] if cell else []
    if hint not in _SEPARATORS and cell[:1] + cell[-1:] in ("[]", "{}"):
        try:
            return msgspec.json.decode(cell) or []
        except (msgspec.DecodeError, UnicodeError):
            found = _ELEMENT.findall(cell[1:-1])
            return [re.sub(r"\\(.)", r"\1", "".join(spellings).strip()) for spellings in found]
    parts = re.split(_SEPARATORS.get(hint or "", _ANY_SEPARATOR), cell)
    return [token for part in parts if (token := part.strip())]


def weights_in_cell(cell: str, hint: str | None, decimal_mark: str | None) -> Any:
    """A mapping for `a:2|b:0.5` or an object. Otherwise the tokens."""
    if cell.lstrip().startswith("{'"):  # as Python prints a dict
        cell = cell.replace("'", '"')
    if hint not in _SEPARATORS and (decimal_mark == "," or re.search(r"[:=]\d+,\d+([|;]|$)", cell)):
        hint = hint if cell.lstrip().startswith("{") else ";" if ";" in cell else "|"
    tokens = split_cell(cell, hint)
    if isinstance(tokens, list) and all(isinstance(token, str) for token in tokens):
        pairs = [match.groups() for token in tokens if (match := _WEIGHTED.fullmatch(token))]
        if len(pairs) == len(tokens):
            return {name.strip(): weight for name, weight in pairs}
    return tokens
