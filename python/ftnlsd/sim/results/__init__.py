"""A sweep's counts: their statistics, their files, and going on from those."""
