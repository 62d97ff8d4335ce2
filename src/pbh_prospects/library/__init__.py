"""The questions that a researcher asks of their own model. The command line calls these."""
