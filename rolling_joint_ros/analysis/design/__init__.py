"""Shapes a mechanism's surfaces for a wanted motion."""
