"""Figures only: the study, validation, deals and experiments. Words belong to `reports`."""
