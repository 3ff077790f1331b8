"""The terminal, figures, pages and wording."""
