"""Optimal alignment of two sequences with affine gaps. `batch.align_windows` is the way in."""
