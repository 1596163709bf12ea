"""Scenario files: their format, overrides, checks, and the bundled examples."""
