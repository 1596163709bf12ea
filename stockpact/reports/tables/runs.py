"""Results as headings, small tables and sentences, for the terminal and the report alike."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from stockpact.analysis.montecarlo.estimates import scaled
from stockpact.analysis.sections import Document
from stockpact.reports.conclusion import has_sales, headline_key, rate_suffix, unit_of
from stockpact.reports.wording import figure, in_case, number, parameter

MOST_ROWS = 40


@dataclass
class Block:
    """A titled table of text. Columns from `numeric` on hold figures."""

    title: str
    columns: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: int = 1
    notes: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)
    """Lines to copy, which must not be wrapped."""
    topic: str = ""
    """Where it stands in the report."""

    def is_numeric(self, index: int) -> bool:
        return index >= self.numeric and self.columns[index] != "verdict"

    def shown_rows(self) -> Iterator[list[str]]:
        """The rows, with a group's name on its first row only."""
        grouped, previous = self.columns[0] in ("case", "shock", "where"), None
        for first, *rest in self.rows:
            yield ["" if grouped and first == previous else first, *rest]
            previous = first

    def fitted(self) -> "Block":
        """Without a case column that says nothing, and cut to a length that can be read."""
        if self.columns[:1] == ["case"] and {row[0] for row in self.rows} == {"base"}:
            self.columns, self.rows = self.columns[1:], [row[1:] for row in self.rows]
            self.numeric -= 1
        if len(self.rows) > MOST_ROWS:
            self.notes.insert(
                0, f"{len(self.rows) - MOST_ROWS:,} more rows are in the JSON and the CSV files."
            )
            self.rows = self.rows[:MOST_ROWS]
        return self


def subtitle(document: Document) -> str:
    unit = "periods" if document["clock"] == "periods" else "time units"
    text, count = f"{number(document['horizon'])} {unit}", document["replications"]
    fewest = min(
        (case.get("replications", 1) for case in document.get("cases", {}).values()), default=1
    )
    if count > 1:
        text += f", {fewest:,} to" if 1 < fewest < count else ","
        return f"{text} {count:,} replications, seed {document['seed']}; ± is a 95% interval"
    return f"{text}, one run" if count else text


def run_blocks(document: Document) -> Iterator[Block]:
    for make, topic in (
        (_plans, "plans"),
        (_costs, "costs"),
        (_breakdown, "costs"),
        (_products, "costs"),
        (_bookings, "bookings"),
        (_service, "service"),
        (_validation, "validation"),
        (_comparisons, "costs"),
        (_deal, "deal"),
    ):
        block = make(document)
        block.topic = topic
        if block.rows or block.notes:
            yield block.fitted()


def _plans(document: Document) -> Block:
    block = Block("Plans", ["case", "agent", "decisions"], numeric=3)
    for name, case in document["cases"].items():
        analytic = case["analytic"]
        for agent, planned in analytic["agents"].items():
            shown = planned["decisions"] | {
                "shadow prices": planned.get("shadow_prices", []),
            }
            if "simulated" in case and document["horizon"] > 6:
                shown.pop("bookings", None)  # they get a table of their own
            if lines := _decision_lines(shown):
                block.rows.append([name, agent, "\n".join(lines)])
        prefix = f"{name}: " if len(document["cases"]) > 1 else ""
        if analytic["status"] == "feasible":
            bound = analytic["bound"]
            limit = "" if bound is None else f"; the decider cannot pay less than {number(bound)}"
            block.notes.append(f"{prefix}feasible, but not proven best{limit}.")
        block.notes += [prefix + note for note in analytic["notes"]]
    return block


def _decision_lines(decisions: Document, prefix: str = "") -> list[str]:
    """Numbers share a line, each list has its own, and a list of zeros is left out."""
    lines, short = [], []
    for key, value in decisions.items():
        label = key.replace("_", " ")
        if isinstance(value, dict):
            lines += _decision_lines(value, f"{prefix}{key}: ")
        elif not isinstance(value, list):
            short.append(f"{label} {parameter(value)}")
        elif value and isinstance(value[0], dict):
            ends = (dict.fromkeys((number(b["lower"]), number(b["upper"]))) for b in value)
            lines.append(f"{prefix}{key} {parameter(['–'.join(band) for band in ends])}")
        elif any(value) or key == "orders":
            lines.append(f"{prefix}{label} {parameter(value)}")
    return ([prefix + ", ".join(short)] if short else []) + lines


def _costs(document: Document) -> Block:
    rate = rate_suffix(document)
    keys = ["cost", "profit"] if has_sales(document) else ["cost"]
    parts = ["analytic", "simulated"] if document["replications"] else ["analytic"]
    columns = [f"{part} {key}" for key in keys for part in parts]
    block = Block(f"Who pays what{unit_of(document)}", ["case", "agent", *columns], numeric=2)
    for name, case in document["cases"].items():
        agents = list(case["analytic"]["agents"])
        order = [*agents, None] if len(agents) < 10 else [None, *agents]
        for agent in agents if len(agents) == 1 else order:
            totals = [
                case[part] if agent is None else case[part]["agents"][agent] for part in parts
            ]
            cells = [figure(side[key + rate]) for key in keys for side in totals]
            block.rows.append([name, "(chain)" if agent is None else agent, *cells])
    return block


def _simulated_agents(document: Document) -> Iterator[tuple[str, str, Document]]:
    for name, case in document["cases"].items():
        for agent, seen in case.get("simulated", {"agents": {}})["agents"].items():
            yield name, agent, seen


def _breakdown(document: Document) -> Block:
    """The cost components that validation cannot show, because they have no formula."""
    block = Block(
        f"Where the money goes{unit_of(document)}",
        ["case", "agent", "term", "simulated"],
        numeric=3,
    )
    for name, agent, seen in _simulated_agents(document):
        unpriced = document["cases"][name]["analytic"]["agents"][agent]["cost"] is None
        terms = {"revenue": seen["revenue"], **seen["components"]} if unpriced else {}
        terms |= {key.replace("_", " "): seen[key] for key in seen if key.startswith("value_of_")}
        block.rows += [
            [name, agent, term, figure(per_unit(document, amount))]
            for term, amount in terms.items()
            if amount["mean"]
        ]
    return block


def per_unit(document: Document, estimate: Document) -> Document:
    """A total as it is shown: whole under `periods`, per time unit under `continuous`."""
    return scaled(estimate, 1 / document["horizon"] if document["clock"] == "continuous" else 1)


def _products(document: Document) -> Block:
    key = headline_key(document)
    block = Block("Products", ["case", "agent", "product", key, "fill rate"], numeric=3)
    for name, agent, seen in _simulated_agents(document):
        if len(seen.get("products", {})) > 1 and agent in document["markets"]:
            block.rows += [
                [
                    name,
                    agent,
                    product,
                    figure(per_unit(document, own[key])),
                    figure(own["fill_rate"], share=True),
                ]
                for product, own in seen["products"].items()
            ]
    return block


def _bookings(document: Document) -> Block:
    for name, agent, seen in _simulated_agents(document):
        if books := dict(list(seen.get("bookings", {}).items())[:6]):
            block = Block(
                f"Hours that {agent} booked (and ordered){in_case(name, document['cases'])}",
                ["period", *books],
            )
            for bands in zip(*books.values(), strict=True):
                means = (
                    [round(band[k]["mean"]) for k in ("lower", "upper", "ordered")]
                    for band in bands
                )
                block.rows.append(
                    [str(bands[0]["period"]), *("{:,}–{:,} ({:,})".format(*m) for m in means)]
                )
            block.notes.append("These are means; their intervals are in the JSON.")
            return block
    return Block("")


def _service(document: Document) -> Block:
    columns = ["case", "agent", "fill rate", "in stock", "mean stock", "bullwhip"]
    block = Block("Service", columns, numeric=2)
    for name, case in document["cases"].items():
        for agent, seen in case.get("simulated", {"agents": {}})["agents"].items():
            shares = [figure(seen[key], share=True) for key in ("fill_rate", "in_stock_rate")]
            block.rows.append(
                [name, agent, *shares, figure(seen["mean_stock"]), figure(seen["bullwhip"])]
            )
            if (over := seen.get("stock_over_limit")) and over["mean"] > 0:
                block.notes.append(
                    f"{name}: {agent} holds {figure(over)} unit-periods over max_stock."
                )
            if (stuck := seen.get("infeasible")) and stuck["mean"] > 0:
                block.notes.append(
                    f"{name}: {agent} could not avoid a shortage in "
                    f"{figure(stuck, share=True)} of replications."
                )
    return block


def _validation(document: Document) -> Block:
    title = f"Formula against simulation{unit_of(document)}"
    columns = ["case", "agent", "term", "analytic", "simulated", "verdict"]
    block = Block(title, columns, numeric=3)
    per = document["horizon"] if document["clock"] == "continuous" else 1
    rows = [
        (name, row)
        for name, case in document["cases"].items()
        for row in case.get("validation", [])
        if row["analytic"] or row["simulated"]["mean"]
    ]
    # With many terms, those that agree are only counted.
    shown = rows if len(rows) <= 8 else [pair for pair in rows if pair[1]["verdict"] != "agrees"]
    for name, row in shown:
        verdict = row["verdict"]
        if verdict == "differs" and row["relative_difference"] is not None:
            verdict += f" {row['relative_difference']:+.1%}"
        cells = [
            number(row["analytic"] / per),
            figure(per_unit(document, row["simulated"])),
            verdict,
        ]
        block.rows.append([name, row["agent"], row["term"], *cells])
    if len(shown) < len(rows):
        which = f"The other {len(rows) - len(shown)}" if shown else f"All {len(rows)}"
        block.notes.append(f"{which} cost terms agree.")
    return block


def _comparisons(document: Document) -> Block:
    rows = document.get("comparisons", []) if document["replications"] > 1 else []
    key = headline_key(document)
    title = f"Against '{rows[0]['against']}', on the same random numbers" if rows else ""
    block = Block(title, ["case", "agent", f"change in {key}{unit_of(document)}"], numeric=2)
    for row in rows:
        block.rows.append(
            [row["case"], row["agent"] or "(chain)", figure(per_unit(document, row[key]))]
        )
    return block


def _deal(document: Document) -> Block:
    deal = document["negotiation"]
    if not deal:
        return Block("")
    key = headline_key(document)
    chances = deal.get("chance_worse_off") if document["replications"] > 1 else None
    columns = ["agent", "receives", f"{key} after the deal", *["worse off"] * bool(chances)]
    block = Block(f"Negotiation{unit_of(document)}", columns)
    for name, amount in deal["receipts"].items() if deal["agreed"] else ():
        risk = [figure(chances[name], share=True)] if chances else []
        block.rows.append([name, number(amount), number(deal[f"{key}s"][name]), *risk])
    if len(deal["offers"]) > 4:
        block.notes.append(f"The last of {deal['rounds']:,} rounds:")
    block.notes += [said(move) for move in deal["offers"][-4:]]
    if deal["basis"] == "simulated":
        block.notes.append("With no formula to go on, the parties used the simulated means.")
    return block


def said(move: Document) -> str:
    agent, case, amount = move["agent"], move["case"], move["amount"]
    if move["action"] == "declare":
        return (
            f"{agent} would {'lose' if amount < 0 else 'gain'} {number(abs(amount))} by '{case}'."
        )
    if move["action"] == "offer":
        return f"{agent} offers {number(amount)} for '{case}'."
    verbs = {"accept": "accepts", "refuse": "refuses", "walk_away": "walks away"}
    return f"{agent} {verbs[move['action']]}."
