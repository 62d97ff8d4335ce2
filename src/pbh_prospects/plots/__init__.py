"""The figures. Each function takes tables by name and returns a matplotlib figure."""
