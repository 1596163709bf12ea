"""Keys that are written but change nothing, and what would give each an effect."""
