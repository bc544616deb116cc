"""Cuts points into chunks, and runs these on local processes or on a cluster."""
