"""scipy's optimisers."""
