"""Settings, and the config files that hold them (docs/settings.md)."""
