"""A catalogue: the sales file's items, each with its availability, its terms and its stock."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stockpact.analysis.catalogue.blind_spots import learners_limits, wait_passed_over
from stockpact.analysis.catalogue.garbage import seldom_collecting
from stockpact.analysis.catalogue.item_files import ItemFile
from stockpact.analysis.catalogue.schedules import unseen_wait
from stockpact.analysis.catalogue.searching import has_plain_terms
from stockpact.analysis.catalogue.setting import Setting
from stockpact.analysis.records.catalogue import FailedItem
from stockpact.arrays import TINY, Array, Indices
from stockpact.errors import InputError, StockpactError
from stockpact.histories.availability import read_in_stock
from stockpact.histories.history import History
from stockpact.histories.options import Options, counted, quoted
from stockpact.histories.reading import blaming, read_history
from stockpact.policies.dials import tunable
from stockpact.policies.learning import Briefing, Learner, Lessons, Sales
from stockpact.policies.protocols import Checked, left_out
from stockpact.policies.stakes import cost_of_a_miss
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import can_stack
from stockpact.sim.lots import rounded_up

MOST_ITEMS = 100_000
_ITEMS_A_TASK = 100
_ITEMS_SIDE_BY_SIDE = 1000
_YEAR = 365.25
_CYCLES = {"day": (7, _YEAR), "week": (52.18,), "month": (12,), "quarter": (4,)}


class Item(NamedTuple):
    name: str
    sales: Array
    """By period of the file. NaN where there is no record."""
    seen: Array
    """The same, and NaN where it was out of stock."""
    family: Indices
    keys: Table
    """Those of the agent that it overrides."""
    site: Site


@dataclass(frozen=True)
class Schooling:
    """What a learning policy drew from the whole catalogue."""

    lessons: Lessons
    seasons: tuple[float, ...]
    wait: int
    """What its source adds to each lead time, beyond what the policy sees for itself."""

    def brief(
        self, items: Sequence[Item], first: Sequence[int], last: Sequence[int]
    ) -> list[Briefing]:
        if not items:
            return []
        values, families = np.array([i.seen for i in items]), np.array([i.family for i in items])
        return self.lessons.brief(
            Sales(values, self.seasons, families),
            _waiting([item.site for item in items], self.wait),
            np.array(first),
            np.array(last),
        )


def _waiting(sites: list[Site], wait: int) -> list[Site]:
    if not wait:
        return sites
    return [site.with_fields({"lead_time": site.lead_time.later(wait)}) for site in sites]


def failure(name: str, error: StockpactError) -> FailedItem:
    error.file = None
    return FailedItem(item=name, reason=str(error))


def seasons_of(history: History) -> tuple[float, ...]:
    """The cycles that a file's calendar suggests, in its periods."""
    calendar = history.calendar
    if calendar.scale == "count":
        return tuple(map(float, _CYCLES.get(history.unit, ())))
    week = calendar.open_days if calendar.scale == "open day" else 7
    cycles = [12.0] if calendar.scale == "month" else [week, _YEAR * week / 7]
    return tuple(round(c / calendar.step, 2) for c in cycles if c >= 2 * calendar.step)


@dataclass
class Catalogue:
    setting: Setting
    history: History
    file: ItemFile | None
    sales: Sales
    """Of every item in the history, whichever are selected."""
    sites: list[Site] = field(default_factory=list)
    """The same."""
    items: list[Item] = field(default_factory=list)
    """The selected ones whose terms the policy takes."""
    rows: dict[str, int] = field(default_factory=dict)
    """By item, its row of the items file."""
    unlisted: list[str] = field(default_factory=list)
    """The selected items that the items file lacks."""
    failed: list[FailedItem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @staticmethod
    @seldom_collecting()
    def read(
        setting: Setting,
        source: Any,
        options: Options,
        select: Sequence[str],
        file: ItemFile | None,
        in_stock: Any,
    ) -> "Catalogue":
        """All items are read, so that selecting some changes nothing that a policy learns."""
        history = read_history(source, options, whole=True)
        with blaming(source):
            chosen = list(dict.fromkeys(map(history.find, select))) or list(history.series)
            if len(history.series if setting.learns else chosen) > MOST_ITEMS:
                raise InputError(f"has over the limit of {MOST_ITEMS:,} items. Split it.")
        sold = history.table()
        sales = Sales(sold, seasons_of(history), _families(history))
        catalogue = Catalogue(setting, history, file, sales)
        catalogue.notes += history.log.notes
        catalogue.warnings += [*setting.scenario.warnings, *history.log.warnings]
        catalogue.warnings += [*learners_limits(setting), *wait_passed_over(setting)]
        if in_stock is not None:
            catalogue._mask(read_in_stock(in_stock, history, options))
        if file is not None:
            catalogue._match(file, chosen, whole=not select)
        catalogue._gather(sold, chosen)
        catalogue._warn_of_no_margin()
        return catalogue

    def _mask(self, flags: History) -> None:
        out = (flags.table() == 0) & ~np.isnan(self.sales.values)
        values = np.where(out, np.nan, self.sales.values)
        self.sales = Sales(values, self.sales.seasons, self.sales.families)
        self.warnings += flags.log.warnings
        self.notes.append(
            f"{flags.name} marks {counted(int(out.sum()), 'period')} of "
            f"{counted(int(out.any(axis=1).sum()), 'item')} as out of stock. "
            "No forecast learns from those."
        )

    def _match(self, file: ItemFile, chosen: list[str], whole: bool) -> None:
        names, matched, places = file.items_in(self.history)
        self.rows = {item: row for row, item in enumerate(matched) if item is not None}
        self.unlisted = [name for name in chosen if name not in self.rows]
        self.warnings += [*file.table.log.warnings, *file.unused(places)]
        self.warnings += file.in_periods(self.history)
        if places:
            by = quoted([file.table.header[place] for place in places])
            keys = ", ".join(file.columns) or "no key"
            self.notes.append(f"{file.name} names its items by {by}, and gives {keys}.")
        extra = [name for name, item in zip(names, matched, strict=True) if item is None]
        if extra and whole:
            sales = self.history.name
            reason = f"is in {file.name}, but {sales} has no sales of it"
            self.failed += [FailedItem(item=name, reason=reason) for name in extra]
            self.warnings.append(
                f"{sales} lacks {counted(len(extra), 'item')} of {file.name}: {quoted(extra, 3)}."
            )
        for source, terms in self.setting.table.get("terms", {}).items():
            for key in sorted(set(terms) & set(file.terms)):
                path = f"{self.setting.site.key}.terms.{source}.{key}"
                raise file.error(f"would be overruled by {path}. Remove one.", key)

    def _gather(self, sold: Array, chosen: list[str]) -> None:
        setting, file = self.setting, self.file
        blank = Site(setting.agent, setting.site.policy)
        plain = setting.site.with_fields({key: getattr(blank, key) for key in setting.borrowed})
        columns = {key: file.columns[key].tolist() for key in file.terms} if file else {}
        # A fitted policy is checked when it is solved for the item.
        policy = plain.policy
        checked = policy if setting.learns and columns and isinstance(policy, Checked) else None
        found: dict[str, Item | FailedItem] = {}
        for row, name in enumerate(self.history.series):
            line, keys, site = self.rows.get(name), {}, plain
            if file and line is not None and columns:
                keys = {k: own[line] for k, own in columns.items() if not math.isnan(own[line])}
                site = plain.with_fields(_as_fields(keys))
                _check_sizes(site, keys, file, line)
            try:
                if checked:
                    checked.check(setting.chain, site)
                seen, family = self.sales.values[row], self.sales.families[row]
                found[name] = Item(name, sold[row], seen, family, keys, site)
            except InputError as error:
                found[name], site = failure(name, error), setting.site
            self.sites.append(site)
        for entry in map(found.__getitem__, chosen):
            if isinstance(entry, FailedItem):
                self.failed.append(entry)
            else:
                self.items.append(entry)

    def _warn_of_no_margin(self) -> None:
        """As where an item has its own price, but the scenario's unit_cost."""
        setting = self.setting
        if setting.site.shortage != "lost" or setting.targets or not self.file:
            return
        sites = ((item.name, item.site) for item in self.items if item.keys)
        if names := [name for name, site in sites if not cost_of_a_miss(setting.chain, site)]:
            self.warnings.append(
                f"Nothing is gained by stocking {counted(len(names), 'item')}, whose price and "
                f"shortage_cost together do not exceed the unit_cost: {quoted(names, 3)}. "
                f"Check those in {self.file.name}; where it has none, the scenario's count."
            )

    def warn_of_unlisted(self, outcome: str) -> None:
        if self.file and self.unlisted:
            self.warnings.append(
                f"{self.file.name} lacks {counted(len(self.unlisted), 'item')}: "
                f"{quoted(self.unlisted, 3)}. {outcome}"
            )

    def warn_of_fixed_parameters(self) -> None:
        given = self.setting.table["policy"]
        fixed = [name for name in tunable(self.setting.site.policy) if name in given]
        if fixed and not self.setting.learns:
            self.warnings.append(
                f"Every item keeps the scenario's {' and '.join(fixed)}. "
                "A built-in policy chooses for each item what is left out."
            )

    def in_order(self, failed: list[FailedItem]) -> list[FailedItem]:
        """These and the catalogue's own, as the sales file lists them."""
        places = {name: place for place, name in enumerate(self.history.series)}
        return sorted([*failed, *self.failed], key=lambda each: places.get(each.item, len(places)))

    def study(self) -> Schooling | None:
        """None unless the policy learns."""
        policy = self.setting.site.policy
        if not isinstance(policy, Learner):
            return None
        chain = self.setting.chain
        wait = unseen_wait(chain, self.setting.site)
        with self.setting.scenario.located():
            lessons = policy.study(self.sales, _waiting(self.sites, wait), chain)
        return Schooling(lessons, self.sales.seasons, wait)

    def parts(self, count: int) -> list[slice]:
        """How `count` items are shared out as tasks."""
        quick = can_stack(self.setting.chain) and not self._may_search()
        size = _ITEMS_SIDE_BY_SIDE if quick else _ITEMS_A_TASK
        return [slice(first, first + size) for first in range(0, count, size)]

    def _may_search(self) -> bool:
        setting = self.setting
        if setting.learns or not left_out(setting.chain, setting.site):
            return False
        sites = [setting.site, *(item.site for item in self.items if item.keys)]
        return len(setting.chain.sites) > 1 or not all(has_plain_terms(setting, s) for s in sites)

    @cached_property
    def mark(self) -> object:
        """All that work on these items depends on, for recognising what was saved of it."""
        digest = hashlib.sha256(repr([self.rows, [i.name for i in self.items]]).encode())
        arrays = [self.history.table(), self.sales.values, self.sales.families]
        columns = self.file.columns if self.file else {}
        for array in (*arrays, *columns.values()):
            digest.update(array.tobytes())
        axis = self.history.calendar, self.history.unit, self.history.periods
        setting = self.setting.scenario.document, self.setting.chain, self.setting.agent
        return setting, axis, list(columns), digest.hexdigest()


def _families(history: History) -> Indices:
    keys = [history.keys[name] for name in history.series]
    parts = zip(*keys, strict=False)
    return np.array([np.unique(part, return_inverse=True)[1] for part in parts], dtype=np.intp).T


def _as_fields(keys: Table) -> dict[str, Any]:
    changes = dict(keys)
    if "lead_time" in keys:
        changes["lead_time"] = LeadTime(int(keys["lead_time"]))
    if "shelf_life" in keys:
        changes["shelf_life"] = int(keys["shelf_life"])
    return changes


def _check_sizes(site: Site, keys: Table, file: ItemFile, row: int) -> None:
    limit = float(site.order_limit)
    if limit == np.inf or not (site.min_order or site.order_multiple):
        return
    wish = np.array([max(site.min_order, site.order_multiple)])
    least = float(rounded_up(wish, site.min_order, site.order_multiple)[0])
    involved = ("min_order", "order_multiple", "max_order", "production_rate", "hours")
    # A limit of 0 says on purpose that the item is not to be ordered.
    if least > limit * (1 + TINY) > 0 and (own := [key for key in involved if key in keys]):
        raise file.error(
            f"makes the least order {least:g} and the largest {limit:g}, so nothing could be "
            "ordered. Lower the one, or raise the other.",
            own[0],
            row,
        )
