"""The story that `shortlist demo` tells: a help desk, and the five tickets that sum it up."""
