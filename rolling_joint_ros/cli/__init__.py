"""The `rolling-joint` command."""
