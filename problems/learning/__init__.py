"""What the problems that learn from a user's table share."""
