import stockpact
from stockpact.scenarios.overrides import overridden


def test_tables_merge_and_another_type_replaces():
    base = {"policy": {"type": "min_max", "reorder_point": 1, "level": 5}}
    assert overridden(base, {"policy": {"level": 9}})["policy"]["reorder_point"] == 1
    assert overridden(base, {"policy.type": "base_stock"}) == {"policy": {"type": "base_stock"}}
    assert base["policy"]["level"] == 5


def test_paths_reach_list_entries_and_quoted_names():
    assert overridden({"a.b": {"v": [1, 2]}}, {'"a.b".v[1]': 7}) == {"a.b": {"v": [1, 7]}}


def test_a_setting_that_a_case_overrules_is_pointed_out():
    warnings = stockpact.solve("shirts", set={"control": "centralized"}).warnings
    assert "cases.independent.control" in warnings[0]
