"""salign beside the real BLAST+, on generated inputs and flags. `make parity` runs it."""
