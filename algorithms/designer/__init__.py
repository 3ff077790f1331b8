"""Learn a level designer's taste from motifs, and make levels to it."""
