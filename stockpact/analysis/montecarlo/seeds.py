"""What is added to a scenario's seed where work needs random numbers of its own.

The best of many simulated means flatters, so whatever is chosen is measured again on others.
"""

TUNED = 2**32
"""The final run of `tune`."""
SEARCH = 2**33
"""The search for parameters that no formula gives."""
DEAL = 2**34
"""The second look at the possible deals."""
