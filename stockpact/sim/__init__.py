"""The engine: clock, random streams, demand, stock keeping and the ledger. It knows no policy."""
