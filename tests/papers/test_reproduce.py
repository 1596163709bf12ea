import json
import random
import re
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from helpers import near, only_case

import stockpact
from stockpact.analysis.records.estimate import Estimate
from stockpact.papers import cooperation, optima, reproducing, vmi, vmi_conclusions, vmi_study
from stockpact.papers.reproducing import PAPERS
from stockpact.papers.rows import Row
from stockpact.papers.rule_costs import exact_cost

ROOT = Path(__file__).parents[2]
measured = cache(vmi_study.measure)


def made_up_study(seed):
    """The sample's parameters, with one real instance's bounds and random other figures."""
    instances, draw = vmi_study.instances(12, samples=1), random.Random(seed)
    real = measured(instances[0])
    costs = ("retailer", "retailer_apart", "manufacturer", "manufacturer_apart")
    shares = ("retailer_saving", "manufacturer_saving", "independent_gap", "vmi_gap")
    return [
        replace(
            real,
            **asdict(instance),
            **{name: draw.uniform(100, 900) for name in costs},
            **{name: draw.uniform(-1, 1) for name in shares},
            **{name: draw.randint(1, 12) for name in ("dispatches", "dispatches_apart")},
        )
        for instance in instances
    ]


@pytest.fixture(scope="module")
def result():
    """The papers' tables. The VMI study and the test beds' searches are left to the slow test."""
    with pytest.MonkeyPatch.context() as patch:
        papers = {n: p for n, p in PAPERS.items() if n not in ("lost-sales", "two-sources")}
        patch.setattr(reproducing, "PAPERS", papers)
        patch.setattr(vmi, "study", lambda full, runner: made_up_study(0))
        return stockpact.reproduce(jobs=1)


def test_no_row_mismatches_and_each_known_error_has_a_reason(result, tmp_path):
    document = result.to_dict()
    result.save(tmp_path)
    rows = pd.read_csv(tmp_path / "rows.csv")
    errors = rows[rows["verdict"] == "known error"]
    assert set(rows["verdict"]) == {"match", "known error", "cross-check", "holds"}
    assert errors["reason"].notna().all() and errors["paper"].nunique() == 5
    assert {"7632", "2287", "2787", "1211.747"} <= set(errors["printed"])
    assert "missing" in document["papers"]["reservation"]["notes"][0]


def test_only_a_printed_figure_counts_as_a_match(result):
    record = result.record
    matches = [row for row in record.rows if row.verdict == "match"]
    assert all(re.search(r"\d", row.printed) for row in matches)
    assert {row.verdict for row in record.rows if row.printed is None} == {"cross-check"}
    assert record.counts["match"] == len(matches)


def test_an_error_counts_once_however_many_rows_show_it(result):
    rows_of = {}
    for erratum in result.record.errata:
        rows_of.setdefault(erratum.paper, []).append(erratum.rows)
    assert rows_of == {
        "shirts": [2, 1],
        "vmi": [1, 2],
        "order-up-to": [1, 1, 4, 1],
        "display": [1],
        "reservation": [1],
    }
    assert "10 distinct errata shown by 15 rows" in result.conclusion


def test_the_conclusions_that_fail_are_named_with_what_was_run(result):
    for finding in result.record.study.findings:
        assert finding.holds or finding.claim in result.conclusion
    assert "the manufacturer always loses" in result.conclusion
    assert "a sample of 84" in result.conclusion


def test_every_conclusion_of_the_thesis_can_fail(result):
    failed = set()
    for seed in range(20):
        rows = made_up_study(seed)
        rows[0] = replace(rows[0], subgradient_lower_gap=1, binding=False)
        failed |= {found.claim for found in vmi_conclusions.findings(rows) if not found.holds}
    assert failed == {finding.claim for finding in result.record.study.findings}


@pytest.mark.slow
def test_the_whole_command_matches_and_the_manual_gives_what_it_finds():
    record = stockpact.reproduce(jobs=1).record
    counts = record.counts
    assert counts["mismatch"] == 0
    failed = {finding.claim for finding in record.study.findings if not finding.holds}
    manual = (ROOT / "docs/models/vmi.md").read_text(encoding="utf-8")
    assert "the manufacturer always loses" in failed
    assert set(re.findall(r"^\| ([a-z][^|]+) \|", manual, re.MULTILINE)) == failed
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    held = counts["conclusions"] - counts["conclusions failed"]
    for phrase in (
        f" {counts['match']} rows of printed figures match",
        f" {counts['holds']} claims in words hold",
        f" {counts['known error']} rows show {counts['errata']} distinct errata",
        f" {counts['cross-check']} cross-checks",
        f" {held} of that thesis's {counts['conclusions']} conclusions",
    ):
        assert phrase in readme


def test_results_saved_with_three_counts_still_open(result, tmp_path):
    document = result.to_dict()
    del document["errata"]
    document["counts"] = {"match": 95, "known error": 15, "mismatch": 0}
    for instance in document["instances"]:
        del instance["dispatches"], instance["dispatches_apart"]
    (tmp_path / "old.json").write_text(json.dumps(document))
    stockpact.load_result(tmp_path / "old.json").save(tmp_path / "again")
    assert "7632" in (tmp_path / "again/report.html").read_text(encoding="utf-8")


def test_a_mismatch_fails_the_command(cli, monkeypatch):
    monkeypatch.setitem(cooperation._TABLE_8, "shop.max_stock", ("40", "17921"))
    done = cli("reproduce", "Thapar")
    assert done.status == 1 and "1 mismatch" in done.out


def test_a_known_error_and_a_simulation_must_be_right_too():
    assert Row("", "", "7632", 6930, right="6928").verdict == "mismatch"
    assert Row("", "", "10.0", 10, simulated=Estimate(11, 0.1, 10.8, 11.2)).verdict == "mismatch"
    assert Row("", "", None, 12, right="10.0").verdict == "mismatch"


def test_a_test_beds_figure_must_round_to_the_printed_one_or_be_within_its_share():
    assert Row("", "", "4.04", 4.0449, within=0).verdict == "match"
    assert Row("", "", "4.04", 4.0451, within=0).verdict == "mismatch"
    assert Row("", "", "10.000, 5.000", [10.03, 5.01], within=0.003).verdict == "match"
    assert Row("", "", "10.000, 5.000", [10.03, 5.02], within=0.003).verdict == "mismatch"


@pytest.mark.parametrize(
    ("shop", "rule"),
    [
        (optima.lost_sales(9, 3), {"type": "capped_base_stock", "level": 21, "cap": 5}),
        (optima.lost_sales(9, 2), {"type": "min_max", "reorder_point": 11, "level": 24}),
        (
            optima.two_sources(95, 3, 10),
            {"type": "dual_index", "level": 9, "fast_level": 3, "cap": 2},
        ),
    ],
)
def test_a_simple_rules_exact_cost_is_what_its_simulation_gives(shop, rule):
    scenario = optima.scenario(shop, "dynamic_program")
    (case,) = stockpact.load(scenario).built.values()
    exact = exact_cost(case.chain, {key: rule[key] for key in rule if key != "type"})
    seen = only_case(scenario, set={"agents.shop.policy": rule})["simulated"]
    assert near(seen["agents"]["shop"]["cost_rate"], exact)
