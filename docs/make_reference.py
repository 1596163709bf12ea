"""Write reference.md from the scenario schema: python docs/make_reference.py"""

import inspect
import json
import typing
from pathlib import Path

from stockpact.policies.bargaining.registry import PROTOCOLS
from stockpact.policies.registry import BUILT_IN, POLICIES
from stockpact.scenarios import schema
from stockpact.scenarios.history_demand import HistoryTable
from stockpact.sim.chain.surprises import Spell, Spike, Surprise
from stockpact.sim.chain.vmi_terms import VmiTerms
from stockpact.sim.demand.registry import DEMANDS
from stockpact.sim.demand.series import Noise
from stockpact.sim.demand.stock_dependent import Display

INTRODUCTION = """# Scenario reference

Every key of a scenario file. [Scenarios](scenarios.md) explains how they fit together.
`docs/make_reference.py` writes this page from the schema.
"""


def default(field):
    if field.is_required():
        return "required"
    plain = isinstance(field.default, str | int | float)
    return f"`{json.dumps(field.default)}`" if plain else ""


def meaning(field):
    if typing.get_origin(field.annotation) is not typing.Literal:
        return field.description
    choices = ", ".join(f"`{choice}`" for choice in typing.get_args(field.annotation))
    return f"{field.description} One of {choices}."


def section(title, kind, without=()):
    about = inspect.getdoc(kind).split("\n\n")[0].replace("\n", " ")
    if "continuous" in (clocks := getattr(kind, "clocks", ())):
        about += " Either clock." if "periods" in clocks else " The `continuous` clock only."
    rows = [
        f"| `{name}` | {default(field)} | {meaning(field)} |"
        for name, field in kind.model_fields.items()
        if name not in without
    ]
    table = ["| Key | Default | Meaning |", "| --- | --- | --- |", *rows, ""] if rows else []
    return "\n".join([f"### {title}", "", about, "", *table])


def page():
    typed = {
        "Demand, by `type`": DEMANDS | {"history": HistoryTable},
        "Policies, by `type`": {name: POLICIES[name] for name in BUILT_IN},
        "Negotiation, by `protocol`": PROTOCOLS,
    }
    parts = [
        INTRODUCTION,
        "## Tables\n",
        section("Top level", schema.ScenarioTable),
        section("`[agents.NAME]`", schema.AgentTable, schema.ProductTable.model_fields),
        section("`[agents.NAME]` or `[agents.NAME.products.NAME]`", schema.ProductTable),
        section("`display`", Display),
        section("`noise`", Noise),
        section("`outage`", Spell),
        section("`surprise`", Surprise),
        section("`spike`", Spike),
        section("`[vmi]`", VmiTerms),
        section("`[stress.NAME]`", schema.ShockTable),
    ]
    for heading, kinds in typed.items():
        parts += [f"## {heading}\n", *(section(f"`{n}`", kind) for n, kind in kinds.items())]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
