"""How large a scenario and its runs may be."""

from stockpact.errors import InputError
from stockpact.sim.chain.chain import Chain

MOST_PERIODS = 10_000_000
MOST_REPLICATIONS = 10_000_000
MOST_BREAKS = 50
MOST_SITES = 5_000
MOST_CASES = 100
MOST_DEALS = 1_000
"""The combinations of a negotiation's `over`. Each is solved like a case."""
MOST_WORK = 10**11
"""Replications × periods × sites: about a quarter of an hour on one core for a simple rule."""
MOST_KEPT = 5 * 10**7
"""Replications × agents: each pair keeps its cost and profit, for quantiles and comparisons."""


def most_replications(chain: Chain) -> int:
    """As many as end in reasonable time and fit in memory."""
    # However few the lanes, a step costs about as much as a thousand of them.
    by_time = MOST_WORK / chain.steps
    if by_time < 1000:
        return 0
    if chain.exact_events:
        by_time /= 10
    return int(min(by_time, MOST_KEPT / len(chain.agents), MOST_REPLICATIONS))


def check_size(chain: Chain, replications: int) -> None:
    most = most_replications(chain)
    if (replications if chain.random else 1) > most:
        raise InputError(
            f"one run has {chain.steps:.2g} steps (periods × agents, or events), so the limit is "
            f"{most:,} replications. Lower replications or horizon.",
            "replications" if most else "horizon",
        )
