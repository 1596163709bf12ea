import pandas as pd

from stockpact.analysis.records.estimate import Estimate
from stockpact.papers import cooperation
from stockpact.papers.rows import Row


def test_every_row_matches_or_is_a_known_error_with_a_reason(cli, tmp_path):
    document = cli("reproduce", "--json", "--out", "out", "--jobs", 1).json
    rows = pd.read_csv(tmp_path / "out/rows.csv")
    errors = rows[rows["verdict"] == "known error"]
    assert set(rows["verdict"]) == {"match", "known error"}
    assert errors["reason"].notna().all() and errors["paper"].nunique() == 5
    assert {"7632", "2287", "2787", "1211.747"} <= set(errors["printed"])
    assert "missing" in document["papers"]["reservation"]["notes"][0]


def test_a_mismatch_fails_the_command(cli, monkeypatch):
    monkeypatch.setitem(cooperation._TABLE_8, "shop.max_stock", ("40", "17921"))
    done = cli("reproduce", "Thapar")
    assert done.status == 1 and "1 mismatch" in done.out


def test_a_known_error_and_a_simulation_must_be_right_too():
    assert Row("", "", "7632", 6930, right="6928").verdict == "mismatch"
    assert Row("", "", "10.0", 10, simulated=Estimate(11, 0.1, 10.8, 11.2)).verdict == "mismatch"
