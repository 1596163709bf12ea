"""Dynamic lot sizing: orders planned period by period against a forecast."""
