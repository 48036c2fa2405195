"""The Python API for notebooks and backtests. It starts no server. Import its names from `tieline`."""
