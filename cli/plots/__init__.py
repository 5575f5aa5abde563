"""Pictures: dot plots, synteny plots and filled matrices."""
