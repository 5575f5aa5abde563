"""Matrices, Karlin-Altschul statistics, E-values, composition and masking."""
