"""What users hand us: settings, shapes, bounds and noise curves (docs/reference/inputs.md)."""
