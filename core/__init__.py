"""Batches, the item store, summaries, hashing and errors."""
