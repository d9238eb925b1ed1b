"""Kafka in and out, and a local broker."""
