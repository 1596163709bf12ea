"""The answer of `reproduce`."""

from stockpact.analysis.records.papers import ReproduceResults, VmiStudy
from stockpact.reports.wording import listing


def conclude_reproduce(results: ReproduceResults) -> str:
    counts = results.counts
    found = []
    if matches := counts["match"]:
        found.append(_counted(matches, "row", "rows") + " of printed figures matched")
    if claims := counts["holds"]:
        found.append(_counted(claims, "claim", "claims") + " in words borne out")
    if errata := counts["errata"]:
        rows = _counted(counts["known error"], "row", "rows")
        found.append(f"{_counted(errata, 'erratum', 'distinct errata')} shown by {rows}")
    if checks := counts["cross-check"]:
        found.append(_counted(checks, "cross-check", "cross-checks") + " of our own passed")
    found.append(_counted(results.mismatches, "mismatch", "mismatches"))
    text = f"{listing(found)}."
    return f"{text} {_thesis(results.study)}" if results.study else text


def _counted(count: int, one: str, many: str) -> str:
    return f"{count or 'no'} {many if count > 1 else one}"


def _thesis(study: VmiStudy) -> str:
    count = sum(part.instances for part in study.summary)
    ran = f"all {count:,} instances" if study.full else f"a sample of {count:,} instances"
    failed = [finding.claim for finding in study.findings if not finding.holds]
    held = len(study.findings) - len(failed)
    text = (
        f"On {ran} with our own demand, "
        f"{held} of {len(study.findings)} conclusions of the VMI thesis hold"
    )
    return f"{text}. Not borne out: {'; '.join(failed)}." if failed else f"{text}."
