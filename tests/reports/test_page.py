"""Reports, opened in a real browser. Set CHROMIUM to its path if it is not on PATH."""

import csv
import json
import os
import shutil

import pandas as pd
import pytest
from catalogues import made_up, store
from helpers import agent, normal, supplier
from playwright.sync_api import sync_playwright
from plotly.offline import get_plotlyjs

import stockpact

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


SWAP = """html => {
  const next = new DOMParser().parseFromString(html, "text/html");
  const scripts = [...next.querySelectorAll("body > script")].map(script => script.text);
  document.querySelectorAll(".js-plotly-plot").forEach(chart => Plotly.purge(chart));
  document.body = next.body;
  scripts.forEach(script => new Function(script)());
}"""


@pytest.fixture(scope="module")
def page():
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None and "CHROMIUM" not in os.environ:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        flags = [*QUIET, "--disable-quic", "--disable-gpu"]
        page = playwright.chromium.launch(executable_path=path, args=flags).new_page(
            viewport={"width": 375, "height": 700}
        )
        page.faults = faults = []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda ask: ask.url.endswith("report.html") or faults.append(ask.url))
        yield page


@pytest.fixture
def opened(page, tmp_path):
    """Save a result, open its report on a phone, and return the page's text.

    Loading Plotly takes seconds, so unless `afresh` a report uses the copy that the last one left.
    """

    def call(result, afresh=False):
        result.save(tmp_path / "out")
        report = tmp_path / "out/report.html"
        page.faults.clear()
        if afresh or page.url == "about:blank":
            page.goto(report.as_uri())
        else:
            before, after = report.read_text("utf-8").split(get_plotlyjs())
            page.evaluate(SWAP, before + after)
        count = len(result.figures())
        page.wait_for_selector(f"body[data-drawn='{count}']")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.locator("figure:has(.trace)").count() == count > 0
        assert page.inner_text("h1 + p") == result.conclusion
        assert page.locator("main img, main script, main a").count() == 0
        assert not page.faults
        call.in_charts = " ".join(page.locator("figure svg text").all_text_contents())
        return page.inner_text("main")

    return call


SPECIAL = {"order-up-to": "The last offers", "apparel": "bands with A", "bullwhip": "The spread"}
SPECIAL |= {"bakery": "The possible deals", "optimum": "What shop orders", "bikes": "added up"}
SHORTER = {"optimum": {"horizon": 20, "agents.shop.lead_time": 2}, "order-up-to": {"horizon": 20}}


@pytest.mark.parametrize("example", sorted({"shirts", *SPECIAL}))
def test_each_kind_of_report_opens_offline(opened, example, brief_search):
    count, short = 2 if example == "apparel" else 20, SHORTER.get(example)
    text = opened(stockpact.run(example, set=short, replications=count, jobs=1))
    for heading in ("The chain", "Each party's cost", "Stock and orders", SPECIAL.get(example, "")):
        assert heading in text


def test_the_experiments_reports_open_offline(opened):
    swept = stockpact.sweep("shirts", {"agents.factory.max_order": "95:115:10", "control": ["vmi"]})
    assert "factory.max_order" in opened(swept) and "factory.max_order" in opened.in_charts
    stressed = stockpact.stress("order-up-to", shocks="bias", replications=20, set={"horizon": 20})
    assert "Gain from the deal under bias" in opened(stressed)
    tuned = stockpact.tune("base-stock", "shop", replications=20, set={"horizon": 50})
    assert "The search over level" in opened(tuned)


def test_a_validations_report_names_where_the_formula_fails(opened):
    vary, short = {"agents.shop.lead_time": [0, 1, 2]}, {"horizon": 20}
    result = stockpact.validate(
        "base-stock", lambda _: {"shop": {"total": 61}}, vary, set=short, tolerance=0.05, jobs=1
    )
    assert "It differs where shop.lead_time ≤ 1." in opened(result)


NAMES = ["<script>alert(1)</script>", "[red]x[/red]", "=1+1", "<img src=x>", "<b>%{x}$a$&lt;"]


def test_names_stay_text_in_the_page_the_charts_and_the_csv_files(opened, tmp_path):
    costs = {"holding_cost": 1, "backorder_cost": 5, "lead_time": 1}
    shop = agent("base_stock", demand=normal(9, 2), source=NAMES[0], **costs)
    agents = dict.fromkeys(NAMES[1:], shop) | {NAMES[0]: supplier("base_stock", **costs)}
    cases = {name: {} for name in NAMES}
    scenario = {"name": NAMES[0], "horizon": 9, "replications": 9, "agents": agents, "cases": cases}
    text = opened(stockpact.run(scenario), afresh=True)
    assert all(name in text and name in opened.in_charts for name in NAMES)
    for path in (tmp_path / "out").glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row}
        assert "'=1+1" in cells and "=1+1" not in cells
    assert list(json.loads((tmp_path / "out/results.json").read_text())["cases"]) == NAMES


def test_items_names_stay_text_in_the_terminal_and_the_backtests_report(opened, cli, tmp_path):
    weeks = pd.date_range("2024-01-01", periods=8, freq="W")
    pd.DataFrame([range(8)] * len(NAMES), NAMES, weeks).rename_axis("sku").to_csv(
        tmp_path / "s.csv"
    )
    shown = cli("fit", "s.csv").out
    text = opened(stockpact.backtest("base-stock", "s.csv"))
    assert all(name in shown and name in text for name in NAMES)


def test_a_plans_report_shows_any_item_that_is_asked_for(opened, page):
    sales = made_up(450, 20).rename(
        index=dict(zip(["P0", "P1", "P2", "P3", "P4"], NAMES, strict=True))
    )
    result = stockpact.plan(store(unit_cost=2), sales, in_stock=sales > 0)
    assert "1 to 6 of 450" in opened(result)
    items = result.to_dict()["items"]
    for row in (*items[:5], items[200], items[-1]):
        page.fill("#item-search", row["item"])
        page.wait_for_function("name => document.body.dataset.item === name", arg=row["item"])
        assert page.inner_text("#item-title").startswith(row["item"])
        assert page.inner_text("#item-reason") == row["reason"]
        drawn = page.evaluate("['item-sales', 'item-stock'].map(id => window[id].data[0].y)")
        assert drawn == [list(sales.loc[row["item"]]), [0, *row["projected_stock"]]]
        assert page.locator("main img, main script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert not page.faults
