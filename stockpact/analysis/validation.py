"""Each analytic cost term beside its simulated value, with a verdict."""

import math

from stockpact.analysis.montecarlo.estimates import Estimate, critical
from stockpact.analysis.sections import Document

FALSE_ALARMS = 0.01
"""The chance that noise alone makes any term of a case differ, shared out as Bonferroni does."""
SHARP_TERM, SHARP_TOTAL = 0.05, 0.01
"""To agree, the interval must reach no further than this share of the term, or of the total."""


def validate(
    analytic: Document, simulated: Document, replications: int, tolerance: float
) -> list[Document]:
    terms = []
    for name, planned in analytic["agents"].items():
        if planned["cost"] is not None:
            seen = simulated["agents"][name]
            size = sum(map(abs, planned["components"].values()))
            pairs = {
                term: (planned["components"].get(term, 0.0), estimate)
                for term, estimate in seen["components"].items()
            }
            terms += [(name, term, [pair], *pair, size) for term, pair in pairs.items()]
            terms.append((name, "total", [*pairs.values()], planned["cost"], seen["cost"], size))
    tests = max(1, sum(bool(estimate["se"]) for *_, estimate, _ in terms))
    reach = critical(replications, FALSE_ALARMS / tests) if replications > 1 else 0.0
    return [
        {
            "agent": name,
            "term": term,
            "analytic": value,
            "simulated": estimate,
            "difference": estimate["mean"] - value,
            "relative_difference": (estimate["mean"] - value) / abs(value) if value else None,
            "verdict": _verdict(value, estimate, parts, size, reach, tolerance),
        }
        for name, term, parts, value, estimate, size in terms
    ]


def _unseen(value: float, estimate: Estimate, reach: float) -> float:
    """How much of a cost the replications may have missed, beyond the usual noise.

    A cost that comes from a few rare events is skewed: a sample that has too few of them also
    has too small a standard error. So its upper limit is taken on a log scale.
    """
    mean, noise = estimate["mean"], reach * estimate["se"]
    if not reach or not 0 <= mean < value - noise:
        return 0.0
    upper = mean * math.exp(min(noise / mean, 50)) if mean else math.inf
    return float(min(upper, value) - mean - noise)


def _verdict(
    value: float,
    estimate: Estimate,
    parts: list[tuple[float, Estimate]],
    size: float,
    reach: float,
    tolerance: float,
) -> str:
    if estimate["se"] is None:
        return "inconclusive"
    noise = reach * estimate["se"]
    if estimate["mean"] < value:
        noise += sum(_unseen(*part, reach) for part in parts)
    if abs(estimate["mean"] - value) > noise + tolerance * abs(value) + 1e-9 * max(size, 1):
        return "differs"
    sharp = noise <= max(SHARP_TERM * abs(value), SHARP_TOTAL * size)
    return "agrees" if sharp else "inconclusive"
