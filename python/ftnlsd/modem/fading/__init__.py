"""Echoes whose gains change within a burst."""
