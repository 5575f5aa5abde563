"""NCBI's taxonomy: the tree, its names, and which taxid a sequence has."""
