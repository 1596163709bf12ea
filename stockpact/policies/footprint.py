"""About how much memory a model of a chain takes."""

from stockpact.policies.protocols import Remembering
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.forecasts import Forecast

_HISTORY_BYTES = 2**28
"""What one model may spend on arrays that have a row for each of many periods."""
_LONGEST_WINDOW = 1000
_BOOK_ROWS = 24
"""A site's stocks and running sums."""


def _history_rows(chain: Chain, site: Site) -> int:
    rows = 0
    if chain.clock == "periods":
        # A ring for each source, and one for the reviews.
        rings = max(len(site.sources), 1) + (chain.timings[site.id].every > 1)
        rows += rings * len(chain.actual_lead_time(site).chances)
        rows += len(site.initial_orders) + (site.shelf_life or 0)
    if isinstance(site.demand, Forecast):
        rows += len(site.demand.values)
    if isinstance(site.policy, Remembering):
        rows += int(min(site.policy.memory(), _LONGEST_WINDOW))
    return rows


def _history_bytes(chain: Chain) -> int:
    return 8 * sum(_history_rows(chain, site) for site in chain.sites)


def lanes_that_fit(chain: Chain, wanted: int) -> int:
    """`wanted`, or fewer where long pipelines or forecasts make each lane large."""
    return max(min(wanted, _HISTORY_BYTES // max(_history_bytes(chain), 1)), 1)


def model_bytes(chain: Chain, lanes: int) -> int:
    # Python keeps a view of each row too, which takes as much as 16 lanes.
    return (lanes + 16) * _history_bytes(chain) + lanes * 8 * _BOOK_ROWS * len(chain.sites)
