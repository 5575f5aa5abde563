"""Alignment of a protein with bases whose reading frame may shift."""
