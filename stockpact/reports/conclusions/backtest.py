"""The answer of `backtest`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from stockpact.analysis.records.backtest import MOVING_PERIODS, BacktestResults, Lead, Performance
from stockpact.analysis.records.estimate import Estimate
from stockpact.reports.conclusions.catalogue import left_out
from stockpact.reports.wording import figure, number

_ROUNDING = 1e-9


class Rival(NamedTuple):
    """A simple rule, and how the policy did against it."""

    name: str
    performance: Performance
    lead: Lead
    by_item: Sequence[Performance]
    savings: list[Estimate]
    """The policy's lead on each item."""

    @property
    def total(self) -> float:
        return sum(saving.mean for saving in self.savings)


def policy_name(results: BacktestResults) -> str:
    return results.policy or results.learner or "fitted"


def _periods(cover: float) -> str:
    return f"{number(cover)} {'period' if cover == 1 else 'periods'} of cover"


def rivals(results: BacktestResults) -> list[Rival]:
    """The fixed rule, then the moving one if the results have it."""
    summary, items = results.summary, results.items
    name = (
        "the lead time plus 2 periods of cover" if results.cover_varies else _periods(results.cover)
    )
    fixed = [item.cover_rule.performance for item in items]
    found = [Rival(name, summary.cover_rule, summary.lead, fixed, [item.saving for item in items])]
    if summary.moving_cover and (lead := summary.against_moving_cover):
        name = f"{_periods(lead.cover)} on a {MOVING_PERIODS}-period mean"
        savings = [item.moving_saving for item in items if item.moving_saving]
        moving = [item.moving_cover for item in items if item.moving_cover]
        found.append(Rival(name, summary.moving_cover, lead, moving, savings))
    return found


def closest_first(results: BacktestResults) -> list[Rival]:
    """A fitted policy's like is the fixed rule. One that learns must beat the better of the two."""
    found = rivals(results)
    return sorted(found, key=lambda rival: rival.total) if results.learner else found


def conclude_backtest(results: BacktestResults) -> str:
    """In full against one rule, and briefly against the other. A rule that wins comes first."""
    ranked = closest_first(results)
    unfit = [r for r in ranked if r.total < 0 and _falls_short(r.performance, results)]
    notes = [_on_targets(results), *(_cheap_but_short(rival, results) for rival in unfit)]
    fit = [rival for rival in ranked if rival not in unfit]
    parts = [_compared(fit, results) if fit else "", *notes]
    return " ".join(filter(None, parts)) + left_out(results.failed)


def _gaps(performance: Performance, results: BacktestResults) -> dict[str, float]:
    """How far below each target it stayed."""
    reached = {name: getattr(performance, name) for name in results.targets}
    return {name: max(results.targets[name] - x.mean, 0.0) for name, x in reached.items() if x}


def _falls_short(rule: Performance, results: BacktestResults) -> bool:
    """Of a target, by half a point more than the policy does."""
    own = _gaps(results.summary.optimised, results)
    return any(gap > own.get(name, 0.0) + 0.005 for name, gap in _gaps(rule, results).items())


def _reached(performance: Performance, results: BacktestResults) -> str:
    return " and ".join(
        f"a {name.replace('_', ' ')} of {figure(getattr(performance, name), share=True)}"
        for name in results.targets
    )


def _on_targets(results: BacktestResults) -> str:
    own = results.summary.optimised
    if not (gaps := _gaps(own, results)):
        return ""
    aims = " and ".join(f"{number(100 * share)}%" for share in results.targets.values())
    verb = "misses" if any(gap > _ROUNDING for gap in gaps.values()) else "meets"
    return f"With {_reached(own, results)}, the policy {verb} its target of {aims}."


def _cheap_but_short(rival: Rival, results: BacktestResults) -> str:
    return (
        f"The rule of {rival.name} {_margin(-rival.total, results)} the policy, "
        f"but reaches only {_reached(rival.performance, results)}."
    )


def _compared(ranked: list[Rival], results: BacktestResults) -> str:
    best, *others = ranked
    policy = results.summary.optimised
    sides = [(f"the {policy_name(results)} policy", policy), (_rule(best), best.performance)]
    if best.total < -_ROUNDING:
        sides.reverse()
    (ahead, its), (behind, theirs) = sides
    text = (
        f"In the held-out periods {ahead} {_margin(abs(best.total), results)} {behind}: "
        f"{_fared(its, results)}, against {_fared(theirs, results)}."
    )
    booked = policy.profit.mean - best.performance.profit.mean
    if not math.isclose(booked, best.total, rel_tol=1e-6, abs_tol=1e-6):
        text += " The difference also counts the change in stock, at its cost."
    differs = abs(best.total) > _ROUNDING
    if results.free_shortages and not results.targets and differs and _serves_less(its, theirs):
        text += " But it serves less, and a shortage costs nothing in this scenario."
    if len(results.items) > 1:
        text += f" {_over_items(best, policy_name(results))}"
    elif differs:
        text += f" {_on_one_item(best.savings[0])}"
    for other in others:
        brief = f"The policy {_margin(other.total, results)} {_rule(other)}."
        text = f"{brief} {text}" if other.total < min(best.total, -_ROUNDING) else f"{text} {brief}"
    if any(rival.total < -_ROUNDING for rival in (best, *others)):
        text = f"A simple rule wins. {text}"
    return text


def _rule(rival: Rival) -> str:
    return f"the rule of {rival.name}"


def _margin(lead: float, results: BacktestResults) -> str:
    verb = "earns" if results.priced else "costs"
    if abs(lead) <= _ROUNDING:
        return f"{verb} the same as"
    return f"{verb} {number(abs(lead))} {'more' if (lead > 0) == results.priced else 'less'} than"


def _serves_less(policy: Performance, other: Performance) -> bool:
    if policy.fill_rate is None or other.fill_rate is None:
        return False
    return policy.fill_rate.mean < other.fill_rate.mean - _ROUNDING


def _fared(policy: Performance, results: BacktestResults) -> str:
    amount = figure(policy.outcome(results.priced))
    if policy.fill_rate is None:
        return f"{amount} with no demand"
    return f"{amount} at a fill rate of {figure(policy.fill_rate, share=True)}"


def _size(saving: Estimate) -> str:
    return figure(saving if saving.mean >= 0 else saving.negated())


def _on_one_item(saving: Estimate) -> str:
    if not saving.sign(_ROUNDING):
        return f"The difference, {_size(saving)}, cannot be told from noise."
    return "A hold-out is one path of demand, so the difference may be chance."


def _over_items(rival: Rival, policy: str) -> str:
    lead, count = rival.lead, len(rival.savings)
    mean = lead.saving_per_item
    if not any(abs(saving.mean) > _ROUNDING for saving in rival.savings):
        return f"They tie on all {count:,} items."
    text = (
        f"Of {count:,} items the {policy} policy does better on {lead.better:,} "
        f"and the rule on {lead.worse:,}"
    )
    difference = f"the difference, {_size(mean)} an item,"
    if not mean.sign(_ROUNDING):
        return f"{text}; {difference} cannot be told from noise."
    # Items share their random numbers, so the spread between them hides the simulation's error.
    reaches = [saving.reach for saving in rival.savings]
    if None in reaches or sum(filter(None, reaches)) >= abs(mean.mean) * count:
        return f"{text}; the difference cannot be told from noise without more replications."
    return f"{text}; {difference} is beyond noise."
