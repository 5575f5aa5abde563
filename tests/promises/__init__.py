"""The seven promises of docs/guide/search.md, as properties of every way to search.

`make test` runs them with bounds checks and without. SALIGN_TEST_SEED=N gives other inputs.
"""
