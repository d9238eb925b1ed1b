"""From users' records to a table of events."""
