"""What calibration and design share: unknowns, the replay of a table, and least squares."""
