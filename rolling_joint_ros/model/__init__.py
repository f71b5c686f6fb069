"""Surfaces, links, tendons and the mechanism: immutable, in SI units, validated once."""
