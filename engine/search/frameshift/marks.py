r"""How a shift is written.

In the translated row, a column of its own comes before the residue of a damaged codon: "/" for one of two bases,
and "\" for one of four. The mark faces a gap in the protein, and counts as one.
"""

SHORT_MARK, LONG_MARK = b"/\\"
