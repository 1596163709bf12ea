"""How much work a chain's replications are, as far as can be told without running one."""

import numpy as np

from stockpact.policies.protocols import USUAL_REPLICATIONS, default_replications
from stockpact.sim.chain.chain import Chain


def is_costly(chain: Chain) -> bool:
    """Whether some policy solves a program as it runs."""
    return default_replications(chain) < USUAL_REPLICATIONS


def steps_with_run_in(chain: Chain) -> float:
    return chain.steps * (1 + chain.run_in / (chain.warmup + chain.horizon))


def affordable_replications(chain: Chain) -> int:
    """As many as take some seconds, and no more than usual."""
    most = default_replications(chain)
    if not chain.exact_events:
        return most
    # Every site is looked at in every step of any site.
    work = chain.steps * (1 + len(chain.sites) / 4)
    return min(int(np.clip(round(3e7 / work, -1), 50, USUAL_REPLICATIONS)), most)
