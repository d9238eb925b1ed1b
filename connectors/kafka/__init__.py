"""Kafka topics as input and output, and a local broker to try them on."""
