"""The live page: Mesa's SolaraViz around a chart of stock and a table of the firms."""

import threading
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
import solara
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mesa.visualization import SolaraViz
from scipy.special import stdtrit

from stockpact.arrays import Array
from stockpact.errors import StockpactError
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.stepping.model import SupplyChainModel, standard_error
from stockpact.stepping.sliders import Slider

_MOST_FIRMS = 10
_MOST_STEPS = 200
_FIGURES = {"on_hand": "On hand", "backlog": "Backlog", "position": "Position", "cost": "Cost"}


@dataclass(frozen=True)
class Setting:
    scenario: CheckedScenario
    replications: int
    sliders: list[Slider]


served: list[Setting] = []
"""What `Page` shows. Solara finds a page by its name, and passes it nothing."""


class Watched(SupplyChainModel):
    """Keeps the newest steps for the chart. A refused setting is shown, since Reset cannot fail."""

    def __init__(self, setting: Setting, **kwargs: Any) -> None:
        self.setting, self.values, self.problem = setting, kwargs, ""
        try:
            super().__init__(setting.scenario, replications=setting.replications, **kwargs)
        except StockpactError as error:
            super().__init__(setting.scenario)
            self._stop(error)
        self.datacollector = None
        self.shown = list(self.firms.values())[:_MOST_FIRMS]
        self.history: deque[list[tuple[float, float]]] = deque(maxlen=_MOST_STEPS)
        self._note()
        self.drawn = threading.Event()
        """Solara starts again if a step comes while it draws, so Play would never be shown."""
        self.drawn.set()

    def step(self) -> None:
        if not self.running:
            self.steps -= 1  # Mesa has counted it already
            return
        self.drawn.wait(timeout=5)
        try:
            super().step()
        except StockpactError as error:
            self._stop(error)
        self._note()

    def _stop(self, error: StockpactError) -> None:
        self.problem, self.running = str(error), False

    def _note(self) -> None:
        self.history.append([_estimate(firm.on_hand - firm.backlog) for firm in self.shown])


def _estimate(values: Array) -> tuple[float, float]:
    """The mean, and half the width of its 95% interval: NaN from one replication."""
    return float(values.mean()), float(stdtrit(len(values) - 1, 0.975)) * standard_error(values)


def _written(values: Array) -> str:
    mean, half = _estimate(values)
    return f"{mean:,.1f}" + (f" ± {half:,.1f}" if len(values) > 1 else "")


def _chart(model: Watched) -> Any:
    model.drawn.clear()
    solara.use_effect(model.drawn.set)
    if model.problem:
        return solara.Error(children=[solara.Text(model.problem)], label=None)
    history = np.array(model.history)
    times = np.arange(model.steps - len(history), model.steps) + 1
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "Step", "ylabel": "On hand − backlog"})
    for mean, half in history.transpose(1, 2, 0):
        (line,) = axes.plot(times, mean, marker="o", markersize=3, markevery=[-1])
        axes.fill_between(times, mean - half, mean + half, color=line.get_color(), alpha=0.2, lw=0)
    names = [firm.name.replace("$", r"\$") for firm in model.shown]
    figure.legend(axes.get_lines(), names, loc="outside upper center", ncols=4, frameon=False)
    axes.axhline(0, color="grey", linewidth=0.5)
    axes.set_xlim(times[0], max(times[-1], 10))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return solara.FigureMatplotlib(figure, format="png", dpi=100)


def _table(rows: list[list[str]], name: str) -> Any:
    """Of `Text`, so that a firm's name is never taken for markup."""
    cells = [solara.Text(cell) for row in rows for cell in row]
    columns = f"repeat({len(rows[0])}, auto)"
    style = f"display: grid; grid-template-columns: {columns}; gap: 2px 12px; margin: 8px 0"
    style += "; font-size: 13px"
    return solara.Div(children=cells, classes=[name], style=style)


def _figures(model: Watched) -> Any:
    if model.problem:
        return solara.Text("Move the sliders, then press Reset.")
    count = model.setting.replications
    notes = ["One replication." if count == 1 else f"Means of {count:,}, with 95% intervals."]
    if model.chain.warmup:
        notes.append(f"Costs restart after the warm-up of {model.chain.warmup:g}.")
    if len(model.firms) > len(model.shown):
        notes.append(f"The first {len(model.shown)} of {len(model.firms):,} firms.")
    rows = [[f.name, *(_written(getattr(f, name)) for name in _FIGURES)] for f in model.shown]
    values = [[path, f"{value:.12g}"] for path, value in model.values.items()]
    return solara.Div(
        children=[
            _table([["Firm", *_FIGURES.values()], *rows], "firms"),
            solara.Text(" ".join([*notes, "Sliders take effect on Reset."])),
            _table([["Key", "In this run"], *values], "keys"),
        ]
    )


def _control(slider: Slider) -> dict[str, Any]:
    kind = int if slider.whole else float
    numbers = {"value": slider.value, "min": slider.low, "max": slider.high, "step": slider.step}
    return {
        "type": "SliderInt" if slider.whole else "SliderFloat",
        "label": slider.path.removeprefix("agents."),
    } | {name: kind(number) for name, number in numbers.items()}


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    setting = served[-1]
    controls = {slider.path: _control(slider) for slider in setting.sliders}
    values = {path: control["value"] for path, control in controls.items()}
    model = solara.use_memo(lambda: Watched(setting, **values), [])
    solara.Title(setting.scenario.name)
    # A path is long, so it goes above its slider. There is only one tab.
    solara.Style(
        ".v-input__slider .v-input__slot { display: block } .v-messages { min-height: 0 }"
        ".v-input__slider .v-label { white-space: normal; font-size: 14px }"
        ".v-tabs { display: none }"
    )
    SolaraViz(
        model,
        components=[_chart, _figures],
        model_params={"setting": setting, **controls},
        name=setting.scenario.name,
    )
