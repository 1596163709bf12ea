"""The five papers: their printed figures beside those computed now."""
