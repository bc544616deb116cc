"""MMSE designs, and the geometry of the lattices that are searched."""
