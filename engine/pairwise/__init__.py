"""Exact alignment of two sequences."""
