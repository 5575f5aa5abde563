"""Sequence files, the database format and its seed indexes."""
