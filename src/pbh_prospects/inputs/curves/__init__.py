"""What a table or a name means: a mass function, a bound, a noise curve or a search."""
