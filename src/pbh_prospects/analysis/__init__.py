"""What the workflow runs, and when it must run again (docs/architecture.md)."""
