"""The report: one page of tables and charts that works offline."""
