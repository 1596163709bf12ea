"""The answer of `reproduce`."""

from stockpact.analysis.records.papers import ReproduceResults


def conclude_reproduce(results: ReproduceResults) -> str:
    counts = results.counts
    return (
        f"Of {len(results.rows)} rows, {counts['match']} match, {counts['known error']} show a "
        f"known error of the paper, and {results.mismatches or 'none'} mismatch."
    )
