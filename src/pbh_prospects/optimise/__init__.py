"""The least and the greatest observed rate, and their solvers (docs/methods/search.md)."""
