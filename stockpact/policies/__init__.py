"""Replenishment policies, each beside its optimiser, and bargaining strategies."""
