"""Sources, sinks, formats and the local broker."""
