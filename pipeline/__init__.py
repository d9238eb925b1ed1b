"""The step loop: batching, back-pressure, stopping and recovery."""
