"""The Mesa model, its agents, and negotiation between them."""
