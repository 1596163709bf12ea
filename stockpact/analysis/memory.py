"""Refusing, before it starts, work that this machine has too little memory for.

Each size here errs on the low side, so that nothing is refused which would have fitted.
"""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from stockpact.errors import InputError
from stockpact.policies.footprint import model_bytes
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes

_SURELY_FITS = 2**28
_ASSUMED = 2**35
"""Where the system does not say."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SITE_BYTES = 8_000
"""A site's checked keys and its plan."""
_FIGURES_BYTES = 40_000
"""A site's simulated figures, as records and as JSON."""
_BATCH_BYTES = 3_000
"""A site's figures in one batch."""


def room() -> int:
    """The least of the machine's memory, a container's, and what this process may still take."""
    if sys.platform == "win32":
        return _ASSUMED
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    if own != resource.RLIM_INFINITY:
        with suppress(OSError):
            own -= page * int(Path("/proc/self/statm").read_text().split()[0])
        limits.append(own)
    return min(limits)


def _require(size: float, what: str, fix: str, key: str) -> None:
    if size > _SURELY_FITS and size > (most := room()):
        raise InputError(
            f"{what} would take over {size / 1e9:,.1f} GB of memory, and the limit here is "
            f"{most / 1e9:,.1f} GB. {fix}",
            key,
        )


def _chain_bytes(chain: Chain) -> int:
    """Plans keep each site's expected demand by period."""
    periods = chain.periods if chain.clock == "periods" else 1
    return len(chain.sites) * (_SITE_BYTES + 8 * periods)


def check_cases(chains: Iterable[Chain]) -> None:
    fix = "Run fewer at a time with --case, or shorten the horizon."
    _require(sum(map(_chain_bytes, chains)), "these cases", fix, "cases")


def check_cells(chains: Iterable[Chain], cells: int, simulated: bool) -> None:
    """`chains` are those of one cell."""
    figures = _FIGURES_BYTES if simulated else 0
    size = cells * sum(_chain_bytes(chain) + figures * len(chain.sites) for chain in chains)
    _require(size, f"{cells:,} cells", "Sweep fewer values, or fewer cases.", "--vary")


def check_model(chain: Chain, lanes: int) -> None:
    _require(model_bytes(chain, lanes), "the model", "Take fewer, or use `run`.", "replications")


def check_replications(runs: list[tuple[Chain, list[Lanes]]]) -> None:
    """Runs, in their batches, whose outcomes are all kept at once."""
    kept = largest_model = total = 0
    for chain, batches in runs:
        replications = sum(lanes.count for lanes in batches)
        total += replications
        # A cost and a profit for each agent, and the transfers: once in batches, once joined.
        kept += 2 * 8 * (2 * len(chain.agents) + 1) * replications
        kept += len(chain.sites) * (_FIGURES_BYTES + _BATCH_BYTES * len(batches))
        largest_model = max(largest_model, model_bytes(chain, batches[0].count))
    _require(largest_model, "the goods in transit", "Use longer periods.", "lead_time")
    fix = "Ask for fewer, or for less precision, or run fewer cases or shocks at a time."
    _require(kept, f"{total:,} replications in all", fix, "replications")
