"""Compiling: numba's cache and its digest, batches of a fitness, random streams and vector lanes."""
