"""Substitution matrices: those built in, matrix files, and their derivation from counts."""
