"""Statics of tendon-driven rolling-contact mechanisms."""
