"""Outlines, meshes and plots."""
