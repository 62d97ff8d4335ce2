"""What the shell command of a rule runs."""
