"""Shortlist keeps the best k items of a collection under inserts and deletes."""
