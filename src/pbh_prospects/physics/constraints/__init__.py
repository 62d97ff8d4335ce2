"""What limits a mass function: the bounds and the searches, with their fits."""
