"""Write reference.md and commands.md from the code: python docs/make_reference.py"""

import inspect
import json
import typing
from pathlib import Path

import stockpact
from stockpact.cli.commands import COMMANDS
from stockpact.cli.deriving import help_text
from stockpact.histories.options import Options
from stockpact.options.declaring import keys_of, options_of
from stockpact.policies.bargaining.registry import PROTOCOLS
from stockpact.policies.registry import BUILT_IN, POLICIES
from stockpact.scenarios import schema
from stockpact.scenarios.history_demand import HistoryTable
from stockpact.sim.chain.ordering import OrderDays, PriceBreak
from stockpact.sim.chain.shelf import Display
from stockpact.sim.chain.surprises import Spell, Spike, Surprise
from stockpact.sim.chain.vmi_terms import VmiTerms
from stockpact.sim.demand.registry import DEMANDS
from stockpact.sim.demand.series import Noise

INTRODUCTION = """# Scenario reference

Every key of a scenario file. [Scenarios](scenarios.md) explains how they fit together.
`docs/make_reference.py` writes this page from the schema.
"""

COMMANDS_INTRODUCTION = """# Commands and options

Every option, as a flag and as a keyword in [Python](api.md). Where a flag is repeatable and
takes a name, Python takes one name or a list. [Results](results.md) explains the output.
`docs/make_reference.py` writes this page from the code.
"""


def default(field):
    if field.is_required():
        return "required"
    plain = isinstance(field.default, str | int | float)
    return f"`{json.dumps(field.default)}`" if plain else ""


def meaning(field):
    kinds = (field.annotation, *typing.get_args(field.annotation))
    literal = next((kind for kind in kinds if typing.get_origin(kind) is typing.Literal), None)
    if literal is None:
        return field.description
    choices = ", ".join(f"`{choice}`" for choice in typing.get_args(literal))
    return f"{field.description} One of {choices}."


def section(title, kind, without=()):
    about = inspect.getdoc(kind).split("\n\n")[0].replace("\n", " ")
    if "continuous" in (clocks := getattr(kind, "clocks", ())):
        about += " Either clock." if "periods" in clocks else " The `continuous` clock only."
    rows = [
        f"| `{field.alias or name}` | {default(field)} | {meaning(field)} |"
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
        section("`terms.SOURCE`", schema.SourceTerms),
        section("`order_calendar`", OrderDays),
        section("`price_breaks`", PriceBreak),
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


def flag(declared):
    if declared.option.kind == "python only":
        return ""
    if declared.option.kind == "argument":
        return f"`{declared.option.metavar or declared.name.upper()}`"
    words = filter(None, [declared.flag, declared.option.metavar])
    return f"`{' '.join(words)}`"


def option_table(options, keywords):
    rows = ["| Command line | Python | Meaning |", "| --- | --- | --- |"]
    for declared in options:
        keyword = f"`{declared.keyword}`" if declared in keywords else ""
        text = help_text(declared)
        if declared.required and declared.option.kind == "flag":
            text += " Required."
        elif not declared.required and declared.default:
            text += f" Default: {json.dumps(declared.default)}."
        if declared.option.in_python:
            text += f" In Python: {declared.option.in_python}"
        cells = [cell.replace("|", "\\|") for cell in (flag(declared), keyword, text)]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"


def keywords_of(command):
    """The options that Python takes too."""
    if command.function is getattr(stockpact, command.name, None):
        return options_of(command.function)
    return []


def command_section(command, shared, reader):
    parts = [f"## {command.name}\n", inspect.getdoc(command.function) + "\n"]
    shown = [each for each in command.options if each.option.kind != "hidden flag"]
    keywords = keywords_of(command)
    if keywords:
        parameters = inspect.signature(command.function).parameters.values()
        positional = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        parts.append(f"In Python: `{command.name}({', '.join(positional)}, ...)`.\n")
    own = [each for each in shown if each not in shared + reader]
    if own:
        parts.append(option_table(own, keywords))
    others = []
    for each in shown:
        if each not in shared:
            continue
        name = f"`{each.flag}`" if each.option.kind == "flag" else flag(each)
        if keywords and each not in keywords and each.keyword == "out":
            name += " (in Python, use `Result.save`)"
        others.append(name or f"`{each.keyword}`")
    if reader[0] in shown:
        others.append("the reader's options")
    if others:
        parts.append(f"Shared: {', '.join(others)}.\n")
    return "\n".join(parts)


def commands_page():
    uses = [each for command in COMMANDS for each in command.options]
    keywords = [each for command in COMMANDS for each in keywords_of(command)]
    reader = list(keys_of(Options))
    shared = [each for each in dict.fromkeys(uses) if uses.count(each) > 1 and each not in reader]
    parts = [
        COMMANDS_INTRODUCTION,
        "## Shared options\n",
        option_table(shared, keywords),
        "## The reader's options\n",
        "They say how to read a [sales file](sales-files.md#options).\n",
        option_table(reader, keywords),
        *(command_section(command, shared, reader) for command in COMMANDS),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("commands.md").write_text(commands_page(), encoding="utf-8")
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
