"""Everything that a person reads: conclusions, tables, charts, the page, and saving them."""
