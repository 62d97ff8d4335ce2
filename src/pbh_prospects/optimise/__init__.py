"""The least and the greatest observed rate, and the two solvers that find them (docs/search.md)."""
