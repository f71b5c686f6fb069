"""Inverse problems and calibration."""
