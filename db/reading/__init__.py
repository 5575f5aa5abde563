"""Reading sequence files and id lists."""
