"""pymoo: a problem in its terms, and its algorithms."""
