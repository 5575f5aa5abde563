"""Exact repeats and matches, from suffix arrays."""
