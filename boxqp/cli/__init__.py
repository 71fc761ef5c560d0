"""The `boxqp` command."""
