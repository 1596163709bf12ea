"""When orders are placed, counted from the sales file's first period, and when they arrive."""

from stockpact.policies.protocols import HoldsNothing
from stockpact.policies.rhythms import longest_gap, order_days
from stockpact.policies.waits import with_waits_passed_on
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import OrderDays, until_open
from stockpact.sim.chain.site import Site


def from_period(days: OrderDays | None, first: int) -> OrderDays | None:
    """A calendar that counts from the file's start, for a run that starts at its period `first`."""
    if days is None:
        return None
    return days.model_copy(
        update={"on": sorted((on - 1 - first) % days.every + 1 for on in days.on)}
    )


def has_rhythm(chain: Chain) -> bool:
    return any(site.order_calendar or chain.timings[site.id].every > 1 for site in chain.sites)


def starting_at(chain: Chain, first: int) -> Chain:
    """The same for a whole chain. Reviews would start with the run, so they become order days."""
    changes = {}
    for site in chain.sites:
        days, fields = site.order_calendar, dict[str, object]()
        if (review := chain.timings[site.id].every) > 1:
            opened, cycle = order_days(site, review)
            days = OrderDays.model_construct(every=cycle, on=(opened + 1).tolist())
            fields["policy"] = site.policy.model_copy(update={"review": 1})
        if days:
            changes[site.id] = fields | {"order_calendar": from_period(days, first)}
    return chain.changed(changes) if changes else chain


def waits(chain: Chain, site: Site, period: int | None = None) -> list[int]:
    """By source, the time that it takes to ship because it holds nothing.

    That includes the wait for its own order day: from `period`, or else the longest.
    """
    found = []
    for source in chain.sources(site):
        wait = 0
        if isinstance(source.policy, HoldsNothing) and source.shortage == "backorder":
            if period is None:
                wait, further = longest_gap(source) - 1, waits(chain, source)
            else:
                wait = until_open(source.order_calendar, period)
                further = waits(chain, source, period + wait)
            wait += max(lead_times(source, further))
        found.append(wait)
    return found or [0]


def lead_times(site: Site, waited: list[int]) -> list[int]:
    """By source, from an order to its arrival. A random lead time counts as its mean."""
    leads = (offer.lead_time for offer in site.offers)
    return [
        wait + (lead.periods if lead.random else round(lead.fixed))
        for lead, wait in zip(leads, waited, strict=True)
    ]


def unseen_wait(chain: Chain, site: Site) -> int:
    """The part of the slowest source's wait that policies do not take for lead time."""
    seen = with_waits_passed_on(chain)[0].site(*site.id).lead_time.periods
    return max(max(lead_times(site, waits(chain, site))) - seen, 0) if site.sources else 0
