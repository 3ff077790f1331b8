"""A study as it is kept: its SQLite file, and the records that are read from it."""
