"""The kernel's entry points."""
