"""Damaged items and in-stock files: each item is planned or failed, or the file is named."""

import json
import random

import pytest
from catalogues import made_up, store

import stockpact

KEYS = [
    *("on_hand", "due_1", "due_3", "due_0", "due_99999", "lead_time", "min_order", "unit_cost"),
    *("order_multiple", "shelf_life", "holding_cost", "price", "max_order", "max_stock", "hours"),
    *("revenue_share", "buyback_price", "salvage_value", "production_rate", "initial_stock"),
    *("order_cost", "part", "Part", "On hand", "policy", ""),
]
CELLS = [
    *("", "0", "-1", "0.5", "2", "1e9", "1e308", "1e-300", "nan", "inf", "9" * 30, "n/a", "²"),
    *("true", "no", "P0", "p1", "Total", "=1+1", '"', "1,5", "(3)", "50%", "2023-01-09", "1/2/23"),
]
POLICIES = ["adaptive", {"type": "base_stock", "level": 9}, "last_four"]


def damaged(pick, rows):
    rows = [list(row) for row in rows]
    for _ in range(pick.choice([0, 1, 1, 2, 4])):
        row, action = pick.choice(rows), pick.random()
        if action < 0.75:
            row[pick.randrange(len(row))] = pick.choice(CELLS)
        elif action < 0.85:
            rows.append(list(row))
        elif len(rows) > 1:
            rows.remove(row)
    return "\n".join(
        pick.choice(",,,;").join(row) if len(rows) < 3 else ",".join(row) for row in rows
    )


def check(seed, folder):
    """Whether the files were taken."""
    pick, sales = random.Random(seed), made_up(items=2, weeks=8)
    keys = list(dict.fromkeys(["on_hand", *pick.sample(KEYS, 2)]))
    stock = [
        ["part", *keys],
        *([item, *(pick.choice("123") for _ in keys)] for item in sales.index),
    ]
    shelves = [["part", *sales], *([item, *pick.choices("1110", k=8)] for item in sales.index)]
    options = {"items": folder / "items.csv"}
    options["items"].write_text(damaged(pick, stock), encoding="utf-8")
    if pick.random() < 0.4:
        options["in_stock"] = folder / "shelves.csv"
        options["in_stock"].write_text(damaged(pick, shelves), encoding="utf-8")
    if pick.random() < 0.25:
        renamed = f"{pick.choice([*keys, 'part'])}={pick.choice(KEYS)}"
        options["rename"] = pick.choice([[renamed], [renamed], [renamed, renamed], ["="], "x"])
    if pick.random() < 0.2:
        options |= pick.choice([{"until": "2023-02-08"}, {"ignore": "*01-0*"}, {"ignore": "due*"}])
    command = pick.choice([stockpact.plan, stockpact.plan, stockpact.backtest])
    try:
        result = command(store(pick.choice(POLICIES)), sales, jobs=1, **options)
    except stockpact.InputError as error:
        assert error.file or error.key, error
        return False
    found = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert {row["item"] for row in found["items"] + found["failed"]} >= set(sales.index)
    assert all(row.get("order", 0) >= 0 for row in found["items"])
    return True


def test_damaged_files_give_a_result_or_a_refusal_that_names_them(tmp_path):
    assert 0 < sum(check(seed, tmp_path) for seed in range(24)) < 24
