"""The search for the least and the greatest observed rate (docs/search.md)."""
