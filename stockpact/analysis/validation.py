"""Each analytic cost term beside its simulated value, with a verdict."""

import math
from dataclasses import dataclass

from stockpact.analysis.montecarlo.estimates import critical
from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.cases import Check, Verdict
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.simulated import Simulated

FALSE_ALARMS = 0.01
"""The chance that noise alone makes any term of a case differ, shared out as Bonferroni does."""
SHARP_TERM, SHARP_TOTAL = 0.05, 0.01
"""To agree, the interval must reach no further than this share of the term, or of the total."""


@dataclass(frozen=True)
class _Term:
    agent: str
    name: str
    formula: float
    estimate: Estimate
    parts: list[tuple[float, Estimate]]
    """The components that it sums, each by formula and by simulation."""
    size: float
    """The sum of the sizes of all the agent's components."""


def validate(
    analytic: Analytic, simulated: Simulated, replications: int, tolerance: float
) -> list[Check]:
    terms = _terms(analytic, simulated)
    tests = max(1, sum(bool(term.estimate.se) for term in terms))
    reach = critical(replications, FALSE_ALARMS / tests) if replications > 1 else 0.0
    checks = []
    for term in terms:
        gap = term.estimate.mean - term.formula
        checks.append(
            Check(
                agent=term.agent,
                term=term.name,
                analytic=term.formula,
                simulated=term.estimate,
                difference=gap,
                relative_difference=gap / abs(term.formula) if term.formula else None,
                verdict=_verdict(term, reach, tolerance),
            )
        )
    return checks


def _terms(analytic: Analytic, simulated: Simulated) -> list[_Term]:
    """Each component, then the total, of every agent that has a formula."""
    terms = []
    for agent, planned in analytic.agents.items():
        if planned.cost is None:
            continue
        seen = simulated.agents[agent]
        size = sum(map(abs, planned.components.values()))
        parts = []
        for name, estimate in seen.components.items():
            formula = planned.components.get(name, 0.0)
            parts.append((formula, estimate))
            terms.append(_Term(agent, name, formula, estimate, [(formula, estimate)], size))
        terms.append(_Term(agent, "total", planned.cost, seen.cost, parts, size))
    return terms


def _unseen(value: float, estimate: Estimate, reach: float) -> float:
    """How much of a cost the replications may have missed, beyond the usual noise.

    A cost that comes from a few rare events is skewed: a sample that has too few of them also
    has too small a standard error. So its upper limit is taken on a log scale.
    """
    mean, noise = estimate.mean, reach * (estimate.se or 0.0)
    if not reach or not 0 <= mean < value - noise:
        return 0.0
    upper = mean * math.exp(min(noise / mean, 50)) if mean else math.inf
    return float(min(upper, value) - mean - noise)


def _verdict(term: _Term, reach: float, tolerance: float) -> Verdict:
    value, estimate, size = term.formula, term.estimate, term.size
    if estimate.se is None:
        return "inconclusive"
    noise = reach * estimate.se
    if estimate.mean < value:
        noise += sum(_unseen(*part, reach) for part in term.parts)
    if abs(estimate.mean - value) > noise + tolerance * abs(value) + 1e-9 * max(size, 1):
        return "differs"
    sharp = noise <= max(SHARP_TERM * abs(value), SHARP_TOTAL * size)
    return "agrees" if sharp else "inconclusive"
