"""Figures of sweeps. Matplotlib is slow to load, so import these only to draw."""
