"""The kinds of demand, and the probability laws that optimisers reason with."""
