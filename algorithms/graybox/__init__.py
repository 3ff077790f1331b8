"""Gray-box search on k-bounded functions. `drils` and `partition_crossover`, one level up, are its public modules."""
