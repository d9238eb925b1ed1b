"""Lists and weights that are written in one cell of text."""

import re
import unicodedata
from typing import Any

import msgspec

_SEPARATORS = {"words": r"[|;,\s]", "|": r"\|", ";": ";", ",": ","}
_ANY_SEPARATOR = r"[|;,\t\n]"
_ELEMENT = re.compile(r"""'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)"|([^,\s][^,]*)""")
_WEIGHTED = re.compile(r"(.+)[:=]\s*([-+.,]*\d[-+.,\deE]*|[-+]?(?i:nan|inf|infinity))")
_COMMA_IN_WEIGHT = re.compile(r"([:=]\s*[-+]?[\d.]+),(?=[\d.]+([eE][-+]?\d+)?([|;,\s]|$))")
_SPACE_AFTER_WEIGHT = re.compile(r"([:=][-+.\deE\0]+) +(?=\S+[:=])")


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


def weights_in_cell(cell: str, hint: str | None) -> Any:
    """A mapping for `a:2|b:0.5`, `a:2 b:0,5` or an object. A name with no weight has 1."""
    if cell.lstrip().startswith("{'"):  # as Python prints a dict
        cell = cell.replace("'", '"')
    if hint not in (*_SEPARATORS, "whole") and not cell.lstrip().startswith(("{", "[")):
        cell = _SPACE_AFTER_WEIGHT.sub(r"\1|", _COMMA_IN_WEIGHT.sub("\\1\0", cell))
    tokens = split_cell(cell, hint)
    if not (isinstance(tokens, list) and all(isinstance(token, str) for token in tokens)):
        return tokens
    tokens = [token.replace("\0", ",") for token in tokens]
    pairs = [match.groups() if (match := _WEIGHTED.fullmatch(t)) else (t, 1.0) for t in tokens]
    has_weights = any(isinstance(weight, str) for _, weight in pairs)
    return {name.strip(): weight for name, weight in pairs} if has_weights else tokens
