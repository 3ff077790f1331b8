"""Reading users' text and tables, and writing results."""
