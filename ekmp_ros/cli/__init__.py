"""The `ekmp` command."""
