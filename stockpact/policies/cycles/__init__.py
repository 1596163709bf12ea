"""Periodic review: a buyer that orders up to a level, and a supplier that produces up to one."""
