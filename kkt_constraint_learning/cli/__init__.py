"""The `kkt` command."""
