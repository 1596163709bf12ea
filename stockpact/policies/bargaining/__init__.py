"""Protocols and strategies for the agents' talks."""
