"""Measurements that are not sweeps, and the theory that they are held against."""
