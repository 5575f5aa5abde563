"""Position-specific scoring: profiles built from hits or from a multiple alignment, and their files."""
