"""The `wsn` command."""
