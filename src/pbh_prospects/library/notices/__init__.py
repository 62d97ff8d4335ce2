"""Checks that read the numbers of an answer, and return notices."""
