"""Capacity reservation: book bands of hours ahead, then order within them."""
