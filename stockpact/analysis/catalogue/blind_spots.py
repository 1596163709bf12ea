"""Warnings of what an item's policy passes over in the chain around it."""

from collections.abc import Iterator

from stockpact.analysis.catalogue.schedules import lead_times, unseen_wait
from stockpact.analysis.catalogue.setting import Setting
from stockpact.histories.options import counted
from stockpact.policies.one_firm import costs_only_by_the_unit
from stockpact.policies.protocols import Optimiser, PlansAhead, Tabulated, left_out


def learners_limits(setting: Setting) -> Iterator[str]:
    """Of a policy that learns, which sees one site's costs and one lead time."""
    chain, site, name = setting.chain, setting.site, setting.policy_name
    if not (setting.learns and site.sources):
        return
    if chain.control == "vmi":
        yield (
            f'Under control = "vmi", {name} still orders for the costs of {site.name}, and not '
            "for its source's. For the source's choice, use a fitted policy, such as base_stock."
        )
    elif chain.control == "centralized" and not costs_only_by_the_unit(chain, site):
        yield (
            f'Under control = "centralized", {name} counts what a unit costs the chain, but no '
            "other cost of its sources. To count those, use a fitted policy, such as base_stock."
        )
    if len(leads := set(lead_times(site, setting.waits))) > 1:
        yield (
            f"{name} orders as if every source took {counted(max(leads), 'period')}, as the "
            "slowest does. To allow for each one's lead time, use dual_index or dynamic_program."
        )


def wait_passed_over(setting: Setting) -> Iterator[str]:
    """Of a policy that works from the lead time alone, where a source's wait is no lead time."""
    chain, site = setting.chain, setting.site
    policy = site.policy
    if isinstance(policy, PlansAhead):
        misled = chain.control == "independent"
    elif isinstance(policy, Tabulated):
        misled = any(s.order_calendar or s.lead_time.random for s in chain.sources(site))
    else:
        by_default = isinstance(policy, Optimiser) and getattr(policy, "cover", 0) is None
        misled = by_default and not left_out(chain, site)
    if misled and (wait := unseen_wait(chain, site)):
        yield (
            f"{setting.policy_name} does not allow for a wait of up to {counted(wait, 'period')} "
            f"at the sources of {site.name}, so it orders too late. Use adaptive or base_stock, "
            "which do."
        )
