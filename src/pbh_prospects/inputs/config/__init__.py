"""Settings, and the config files that hold them (docs/reference/settings.md)."""
