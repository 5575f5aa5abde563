"""Spliced search of a genome with proteins or transcripts: anchors, chains of them, and an alignment along each."""
