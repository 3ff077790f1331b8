"""nevergrad: a problem in its terms, and its optimisers."""
