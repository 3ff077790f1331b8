"""Sizes past which any input is refused. docs/limits.md lists these with each problem's own."""

FILE_BYTES = 200_000_000
TABLE_BYTES = 50_000_000
TABLE_CELLS = 5_000_000
GENES = 10_000_000
POPULATION = 1_000_000
POPULATION_GENES = 250_000_000
BUDGET = 2**62
SEED = 2**63 - 1
JOBS = 1_024
