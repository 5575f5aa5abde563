"""Kernels: Python functions that are compiled to machine code, cached, and run without the GIL."""
