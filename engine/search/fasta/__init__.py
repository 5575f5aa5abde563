"""The FASTA algorithm of Pearson and Lipman (1988)."""
