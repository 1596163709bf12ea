"""Replications, statistics, validation, experiments and reports."""
