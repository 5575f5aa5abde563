"""Whole-genome alignment by seed, chain and extend. `alignment.py` runs the stages in order.

Throughout, i is a position in the query's `both_strands`, and j one in the reference's `letters`.
"""
