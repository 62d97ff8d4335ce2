"""The reader of any table of numbers, from a file or from Python. It knows no physics."""
