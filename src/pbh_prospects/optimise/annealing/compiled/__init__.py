"""All that touches numba's insides."""
