"""Fits a mechanism to measurements, and says how far to trust the fit."""
