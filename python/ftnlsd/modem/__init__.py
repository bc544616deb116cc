"""Bursts for real radios: their format, synchronisation, file transfer and recordings."""
