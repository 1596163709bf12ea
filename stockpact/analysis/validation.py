"""Each analytic cost term beside its simulated value, with a verdict."""

from stockpact.analysis.estimates import Estimate, critical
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
            for term, estimate in seen["components"].items():
                terms.append((name, term, planned["components"].get(term, 0.0), estimate, size))
            terms.append((name, "total", planned["cost"], seen["cost"], size))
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
            "verdict": _verdict(value, estimate, size, reach, tolerance),
        }
        for name, term, value, estimate, size in terms
    ]


def _verdict(value: float, estimate: Estimate, size: float, reach: float, tolerance: float) -> str:
    if estimate["se"] is None:
        return "inconclusive"
    if reach and estimate["mean"] == 0 == estimate["se"] and abs(value) <= tolerance * size:
        return "agrees"  # a cost so rare that no replication met it
    noise = reach * estimate["se"]
    if abs(estimate["mean"] - value) > noise + tolerance * abs(value) + 1e-9 * max(size, 1):
        return "differs"
    sharp = noise <= max(SHARP_TERM * abs(value), SHARP_TOTAL * size)
    return "agrees" if sharp else "inconclusive"
