"""The live page, driven in a real browser. Set CHROMIUM to its path if it is not on PATH."""

import os
import re
import runpy
import shutil
import socket
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import stockpact
from stockpact.stepping import serving
from stockpact.stepping.model import one_case_of
from stockpact.stepping.sliders import sliders_for

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
SCENARIO = """
horizon = 20
warmup = 0
[agents."<b>$shop"]
role = "retailer"
demand = { type = "normal", mean = 10, sd = 3 }
lead_time = 1
holding_cost = 1
policy = { type = "base_stock", level = 30 }
"""
LEVEL = 'agents."<b>$shop".policy.level'
needs_the_extra = pytest.mark.skipif(
    not any(distributions(name="solara-assets")), reason="needs the live extra"
)


@pytest.fixture
def chromium():
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None and "CHROMIUM" not in os.environ:
        pytest.skip("needs Chromium")
    return path


@pytest.fixture
def address(chromium, tmp_path):
    (tmp_path / "shop.toml").write_text(SCENARIO)
    command = [sys.executable, "-m", "stockpact", "live", str(tmp_path / "shop.toml"), "--port=0"]
    # With no address to fall back on, every script must come from the installed files.
    offline = os.environ | {"SOLARA_ASSETS_CDN": "nowhere/"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=offline) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.kill()


@needs_the_extra
def test_step_move_a_slider_and_reset(chromium, address, tmp_path):
    def cells(steps, level):
        model = stockpact.build_model(tmp_path / "shop.toml", set={LEVEL: level})
        for _ in range(steps):
            model.step()
        (firm,) = model.agents
        figures = firm.on_hand, firm.backlog, firm.position, firm.cost
        return [firm.name, *(f"{figure[0]:,.1f}" for figure in figures)]

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page, faults = browser.new_page(viewport={"width": 1400, "height": 1100}), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route(
            lambda url: not url.startswith(address),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page.goto(address)
        row, chart = page.locator(".firms > :nth-child(n + 6)"), page.locator("img.widget-image")

        def press(button, steps, level):
            drawn = chart.get_attribute("src")
            page.get_by_role("button", name=button).click()
            expect(row).to_have_text(cells(steps, level), timeout=30_000)
            expect(chart).not_to_have_attribute("src", drawn, timeout=30_000)

        expect(row).to_have_text(cells(0, 30), timeout=60_000)
        press("Step", 1, 30)
        press("Step", 2, 30)
        slider = page.locator(".v-input__slider", has_text="policy.level").get_by_role("slider")
        slider.press("End")
        expect(slider).to_have_attribute("aria-valuenow", "90")
        press("Reset", 0, 90)
        press("Step", 1, 90)
        page.get_by_role("button", name="▶").click()
        # Mesa 3.3 shows "Step: 3", and 3.5 "Time: 3.0".
        on_the_way = page.get_by_text(re.compile(r"(Step|Time): ([3-9]|1\d)(\.0)?$"))
        expect(on_the_way).to_be_visible(timeout=30_000)
        expect(row).to_have_text(cells(20, 90), timeout=60_000)
        press("Reset", 0, 90)
    assert not faults


@pytest.mark.parametrize("name", ["bullwhip", "display", "order-up-to", "shirts"])
def test_each_slider_starts_at_its_keys_value_and_has_ends_that_load(name):
    scenario = one_case_of(name, None, {})
    sliders = sliders_for(scenario, {})
    assert len(sliders) > 2
    for slider in sliders:
        assert slider.low <= slider.value <= slider.high
        stops = (slider.value - slider.low) / slider.step
        assert stops == pytest.approx(round(stops))
        for value in (slider.low, slider.low + slider.step, slider.high):
            scenario.changed({slider.path: int(value) if slider.whole else value})


def test_whole_keys_get_whole_sliders():
    sliders = {each.path: each for each in sliders_for(one_case_of("bullwhip", None, {}), {})}
    window, cost = sliders["agents.shop.policy.window"], sliders["agents.shop.holding_cost"]
    assert (window.low, window.high, window.step) == (1, 12, 1)
    assert (cost.low, cost.high, cost.step) == (0, 3, 0.1)


@needs_the_extra
@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--slider=agents.shop.holding_cots=1:2", "Did you mean 'holding_cost'"),
        ("--slider=agents.shop.holding_cost=2:1", "LOW:HIGH"),
        ("--slider=agents.shop.holding_cost=1:nan", "LOW:HIGH"),
        ("--slider=agents.shop.holding_cost=1", "LOW:HIGH"),
        ("--slider=agents.shop.holding_cost=1:2:0", "above 0"),
        ("--slider=agents.shop.holding_cost=-1:2", "at least 0"),
        ("--port=70000", "65535"),
    ],
)
def test_bad_flags(cli, flag, words):
    done = cli("live", "base-stock", flag)
    assert done.status == 2 and words in " ".join(done.err.split())


@needs_the_extra
def test_a_port_in_use(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("live", "base-stock", "--port", taken.getsockname()[1])
    assert done.status == 2 and "--port" in done.err


def test_the_error_names_the_extra(cli, monkeypatch):
    monkeypatch.setattr(serving, "find_spec", lambda name: None)
    done = cli("live", "base-stock")
    assert done.status == 2 and "stockpact[live]" in done.err


def rendered(element):
    """The page's buttons by label, and its context, without a browser."""
    import ipyvuetify
    import solara

    _, context = solara.render(solara.AppLayout(children=[element]), handle_error=False)
    return {str(each.children[-1]): each for each in context.find(ipyvuetify.Btn).widgets}, context


# Solara uses what its widget libraries have deprecated, and faults Mesa 3.3's hooks.
in_process = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore:.*despite early return"
)


@needs_the_extra
@in_process
def test_solaraviz_resets_a_built_model():
    from mesa.visualization import SolaraViz

    first, seen = stockpact.build_model("base-stock", seed=5, replications=3), []
    buttons, context = rendered(SolaraViz(first, components=[seen.append]))
    for label in ("Step", "Reset", "Step"):
        buttons[label].click()
    context.close()
    assert seen[-1] is not first and seen[-1].steps == first.steps == 1
    assert seen[-1].firms["shop"].cost.tolist() == first.firms["shop"].cost.tolist()


@needs_the_extra
@in_process
def test_the_manuals_own_page_resets_to_its_slider(tmp_path):
    import ipyvuetify

    manual = (Path(__file__).parents[2] / "docs/mesa.md").read_text("utf-8")
    (tmp_path / "app.py").write_text(re.search(r"file=app.py\n(.*?)```", manual, re.S)[1])
    page, seen = runpy.run_path(str(tmp_path / "app.py"))["page"], []
    page.kwargs["components"].append(seen.append)
    buttons, context = rendered(page)
    context.find(ipyvuetify.Slider, label="Lead time").widget.v_model = 5
    buttons["Reset"].click()
    context.close()
    assert seen[-1].chain.sites[0].lead_time.mean == 5


@needs_the_extra
@in_process
def test_a_refused_setting_is_shown_and_stops_the_model():
    from stockpact.stepping import page

    setting = page.Setting(one_case_of("base-stock", None, {}), 2, [])
    model = page.Watched(setting, **{"agents.shop.holding_cost": -1})
    model.step()
    assert "holding_cost: must be at least 0" in model.problem
    assert (model.running, model.steps) == (False, 0)
