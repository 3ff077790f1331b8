"""Searches for any problem of a kind of space: the stages of the default, and the baselines."""
