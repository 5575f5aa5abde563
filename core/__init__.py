"""Errors, alphabets, threads, vector operations, and compiling and caching kernels."""
