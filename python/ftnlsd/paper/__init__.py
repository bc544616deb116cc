"""Reproduces the results of arXiv:2204.07569."""
