"""Monte Carlo sweeps: configuration, chunks, statistics, result files and plots."""
