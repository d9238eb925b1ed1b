"""Guess actors, the coordinator, checkpoints and their placement on Ray."""
