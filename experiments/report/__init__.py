"""What a stored study shows: statistics, verdicts, tables, plots and exports."""
