"""The merger rates, one file each."""
