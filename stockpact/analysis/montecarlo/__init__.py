"""Replications: batches, workers, resuming, estimates and the warm-up."""
