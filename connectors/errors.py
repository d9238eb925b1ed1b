"""The two failures of a connection that the pipeline treats unlike any other."""

from shortlist.core.errors import ShortlistError


class UnavailableError(ShortlistError):
    """A server is away, or a commit's outcome is unknown. Open afresh, recover and go on."""


class FencedError(ShortlistError):
    """Another copy of this job has taken over. Write nothing more, and exit."""
