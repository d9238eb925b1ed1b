"""Errors that a user can act on. Each message says where, what, and what to do."""

import difflib
from collections.abc import Iterable


class ShortlistError(Exception):
    """A failure with a known cause. The command line prints its message and exits with 1."""


class SettingsError(ShortlistError, ValueError):
    """A setting is wrong. The command line exits with 2."""


class BadRecordError(ShortlistError, ValueError):
    """A record cannot be used. The batch that held it has changed nothing."""


class ObjectiveError(ShortlistError):
    """The user's own objective or independence test raised, or returned no usable answer."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> SettingsError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
    listing = f"The choices are: {', '.join(known)}." if known else "There are none to choose from."
    return SettingsError(f'Unknown {kind} "{name}".{hint} {listing}')
