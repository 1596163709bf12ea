"""A checked supply chain: plain data that optimisers and the simulator share."""
