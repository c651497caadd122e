"""Reads a job shop from a table, or from the text formats of the benchmark collections."""
