"""A chain to step by hand: the public Mesa model, and the live page that shows it."""
