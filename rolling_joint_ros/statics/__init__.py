"""Loads, the solver and its kernel, the state, and the paper's own algorithms."""
