"""The function behind each rule. Each takes a `Job` and returns its tables."""
