"""The terms, in the order in which they are written."""

from stockpact.policies.lot_sizing.terms import backlog, elastic, following, missing, workshop

TERMS = (backlog.add, missing.add, following.add, workshop.add, elastic.add)
