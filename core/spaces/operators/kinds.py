"""The kinds of part, as kernels and fingerprints know them: add to them, and never renumber."""

# These change gene by gene,
CATEGORIES, INTEGERS, LOG_INTEGERS, REALS, LOG_REALS = range(5)
# and these as a whole.
PERMUTATION, TOUR, SUBSET = range(5, 8)
# Only a plan has these. VARIABLES is in no row, as its members have their own.
STEPS, SHARES, LIST, GUARD, VARIABLES = range(8, 13)

OWN_MOVE = -1
