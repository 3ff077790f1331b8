"""The hard rules: teachers, unavailable times, types of room, fixed sessions and classes."""
