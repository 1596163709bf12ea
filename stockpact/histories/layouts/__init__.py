"""Where a grid keeps its dates, items and quantities. Each layout gives `Records`."""
