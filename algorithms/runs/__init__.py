"""The machinery of runs: `solve`, ask and tell, tuning, chains of stages, and the default."""
