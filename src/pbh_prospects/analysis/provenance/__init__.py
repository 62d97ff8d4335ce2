"""What an output was made from, and whether that still holds (docs/reference/reruns.md)."""
