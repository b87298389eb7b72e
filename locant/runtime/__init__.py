"""What every layer runs under: time limits, cores, and compiled loops."""
