"""BLAST+'s command line, translated onto the engine."""
