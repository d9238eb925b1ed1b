"""Flags beat variables, which beat the file."""

from collections.abc import Mapping
from typing import Any

from shortlist.settings import values
from shortlist.settings.definition import SETTINGS, Settings


def combine(*layers: Mapping[str, Any]) -> Settings:
    """Later layers win. Tables merge entry by entry, so that a flag can change one of them."""
    given: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            given[key] = _merged(given.get(key, {}), value) if SETTINGS[key].is_table else value
    return Settings(**given)


def _merged(weaker: Mapping[str, Any], stronger: Mapping[str, Any]) -> dict[str, Any]:
    replaced = {values.plain(name) for name in stronger}
    kept = {name: entry for name, entry in weaker.items() if values.plain(name) not in replaced}
    return {**kept, **stronger}
