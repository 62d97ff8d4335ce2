"""What users hand us: settings, mass functions, bounds and noise curves (docs/inputs.md)."""
