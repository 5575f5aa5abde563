"""Growing seeds into alignments."""
