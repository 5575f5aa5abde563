"""Low-complexity masking: SEG for proteins and DUST for DNA."""
