"""The search and the proof on the lattice, for a rate with no bin widths in it."""
