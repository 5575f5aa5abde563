"""Turns kernels into object code. Runs in a child process, so that only it imports Numba."""
