"""A grid of cells, and what a cell or a column says: numbers, dates, items and names."""
