"""Nucleotide search: megablast, dc-megablast, blastn and blastn-short."""
