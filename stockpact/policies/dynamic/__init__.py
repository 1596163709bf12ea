"""The exact long-run optimum of one site, by value iteration."""
