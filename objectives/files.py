"""The files that a `--param` can name. Each is read once, when its objective is made."""

import csv
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from shortlist.core.arrays import Array
from shortlist.core.errors import SettingsError

_WEIGHTS_FORM = 'Give a JSON object such as {"billing": 2.5}, or CSV rows such as billing,2.5.'
_REFERENCE_FORM = "Give a matrix with one vector in each row, as numpy.save writes it."


def read_weights(source: Any) -> dict[str, float]:
    """Each token's weight, from a mapping, a JSON object, or CSV rows with or without a header."""
    if isinstance(source, Mapping):
        place, pairs = "--param weights", list(source.items())
    else:
        place = f"--param weights={source}"
        try:
            pairs = _pairs(Path(source).read_text(encoding="utf-8-sig"))
        except (OSError, TypeError, ValueError, csv.Error) as error:
            raise SettingsError(f"{place} cannot be read: {_why(error)}. {_WEIGHTS_FORM}") from None
    weights = {}
    for token, given in pairs:
        weight = _number(given)
        if weight is None or not 0 <= weight < math.inf:
            raise SettingsError(
                f'{place}: the weight of "{token}" is {given!r}. Give a finite number, 0 or more.'
            )
        weights[str(token)] = weight
    if sum(weights.values()) == math.inf:
        raise SettingsError(f"{place}: the weights' sum is too large for a float. Scale them down.")
    return weights


def _pairs(text: str) -> list[tuple[Any, Any]]:
    if text.lstrip().startswith("{"):
        return list(json.loads(text).items())
    lines = text.splitlines()
    pairs = []
    rows = csv.reader(lines, delimiter="\t" if lines and "\t" in lines[0] else ",")
    for row in filter(None, rows):
        if len(row) != 2:
            raise ValueError(f"line {rows.line_num} does not have two columns")
        pairs.append((row[0], row[1]))
    has_header = len(pairs) > 1 and _number(pairs[0][1]) is None
    return pairs[has_header:]


def _number(given: Any) -> float | None:
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return None


def read_reference(source: Any) -> Array:
    """Reference points as float32 rows, from a `.npy` file or anything like an array."""
    is_file = isinstance(source, str | os.PathLike)
    place = f"--param reference={source}" if is_file else "--param reference"
    try:
        if is_file:
            with open(source, "rb") as file:
                source = np.lib.format.read_array(file, allow_pickle=False)
        with np.errstate(over="ignore"):
            points = np.array(source, np.float32, order="C")
    except (OSError, TypeError, ValueError) as error:
        raise SettingsError(f"{place} cannot be read: {_why(error)}. {_REFERENCE_FORM}") from None
    if points.ndim != 2 or points.size == 0:
        raise SettingsError(f"{place} has the shape {points.shape}. {_REFERENCE_FORM}")
    faults = {"holds NaN or infinity": np.isfinite(points).all(1), "is all zeros": points.any(1)}
    for fault, is_sound in faults.items():
        if not is_sound.all():
            raise SettingsError(
                f"{place}: row {is_sound.argmin()} {fault}, so it has no direction. Remove it."
            )
    return points


def _why(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error).rstrip(".")
