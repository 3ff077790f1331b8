"""Read a school from its table of lessons, and whatever other tables it has."""
