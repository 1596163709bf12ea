"""One replication of a scenario, unit lot by unit lot. It shares no code with the engine.

It takes the scenario's own keys, with certain demand, fixed lead times and given parameters.
For any other policy or demand, it replays the orders and demands of a trace.
"""

import math
from collections import Counter, defaultdict

EPS = 1e-7
DEFAULTS = {
    **dict.fromkeys(["order_cost", "unit_cost", "price", "holding_cost", "backorder_cost"], 0),
    **dict.fromkeys(["shortage_cost", "waste_cost", "salvage_value", "joint_order_cost"], 0),
    **dict.fromkeys(["lead_time", "min_order", "order_multiple", "initial_stock", "priority"], 0),
    **dict.fromkeys(["buyback_price", "revenue_share", "transit_cost"], 0),
    "hours": 1,
    "production_rate": math.inf,
    "shortage": "backorder",
    "issue": "oldest",
    "discount": "all_units",
    "cost_factor": 1,
    "max_order": math.inf,
    "shelf_life": math.inf,
    "rationing": "proportional",
    "source": [],
    "terms": {},
    "components": {},
    "price_breaks": [],
    "initial_orders": [],
}


def at(value, period):
    return value[period] if isinstance(value, list) else value


def demand_in(demand, period):
    if "values" in demand:
        return demand["values"][period]
    season = demand.get("season", [1])
    return demand["mean"] * season[period % len(season)]


def allowed(quantity, terms):
    multiple = terms["order_multiple"]
    fits = not multiple or abs(quantity / multiple - round(quantity / multiple)) < EPS
    return quantity < EPS or (quantity > terms["min_order"] - EPS and fits)


def round_up(wish, terms):
    if wish < EPS:
        return 0
    if not terms["order_multiple"]:
        return max(wish, terms["min_order"])
    order = terms["order_multiple"]
    while order < wish - EPS or not allowed(order, terms):
        order += terms["order_multiple"]
    return order


def price_of(quantity, terms, period):
    steps = sorted((step["from"], step["unit_cost"]) for step in terms["price_breaks"])
    steps = [(0, at(terms["unit_cost"], period)), *steps]
    if terms["discount"] == "all_units":
        return quantity * [price for start, price in steps if quantity > start - EPS][-1]
    ends = [start for start, _ in steps[1:]] + [math.inf]
    return sum(
        price * max(min(quantity, end) - start, 0)
        for (start, price), end in zip(steps, ends, strict=True)
    )


class Site:
    def __init__(self, agent, product, keys):
        self.agent, self.product, self.keys = agent, product, keys
        source = keys["source"]
        self.sources = [source] if isinstance(source, str) else source
        weights = keys.get("split", [1] * len(self.sources))
        self.shares = {s: w / sum(weights) for s, w in zip(self.sources, weights, strict=True)}
        self.lots = [[0, keys["initial_stock"]]]
        """Pairs of arrival period and units, oldest first."""
        self.coming = Counter(dict(enumerate(keys["initial_orders"])))
        self.unsent = defaultdict(float)
        """By source; None for an assembly that waits for parts."""
        self.unsent_worth = defaultdict(float)
        self.new = {}
        self.waiting_market = 0
        self.books = Counter()

    def terms(self, source):
        return self.keys | self.keys["terms"].get(source, {})

    @property
    def stock(self):
        return sum(units for _, units in self.lots)

    def take(self, units):
        for lot in self.lots if self.keys["issue"] == "oldest" else self.lots[::-1]:
            given = min(units, lot[1])
            lot[1] -= given
            units -= given
        assert units < EPS


class Run:
    def __init__(self, scenario, replayed=None):
        """`replayed` has the `order` and the `demand` by agent, product and period from 1."""
        self.sites, self.replayed = {}, replayed
        agents = scenario["agents"]
        for name, agent in agents.items():
            for product, own in agent.get("products", {"": {}}).items():
                keys = DEFAULTS | agent | own
                if keys["components"]:
                    keys["source"] = []
                self.sites[name, product] = Site(name, product, keys)
        self.rows = []
        self.between_firms = 0
        """What they have paid each other in the measured periods."""
        for period in range(scenario.get("warmup", 0) + scenario["horizon"]):
            if period == scenario.get("warmup"):
                self.between_firms = 0
            self.step(period)

    def customers(self, site):
        found = [
            other
            for other in self.sites.values()
            if other.product == site.product and site.agent in other.sources
        ]
        return sorted(found, key=lambda other: other.keys["priority"])

    def users(self, site):
        own = [other for other in self.sites.values() if other.agent == site.agent]
        return [other for other in own if site.product in other.keys["components"]]

    def parts(self, site):
        return {self.sites[site.agent, p]: n for p, n in site.keys["components"].items()}

    def owes(self, site):
        inside = sum(u.unsent[None] * u.keys["components"][site.product] for u in self.users(site))
        agents = sum(customer.unsent[site.agent] for customer in self.customers(site))
        return inside + agents + site.waiting_market

    def depth(self, site):
        givers = [self.sites[source, site.product] for source in site.sources]
        return 1 + max((self.depth(giver) for giver in [*givers, *self.parts(site)]), default=0)

    def step(self, period):
        downwards = sorted(self.sites.values(), key=self.depth)
        for site in downwards:
            site.books = Counter()
        self.hours_used = Counter()
        for site in sorted(downwards, key=lambda site: -self.depth(site)):
            self.order(site, period)
        for agent in {site.agent for site in downwards}:
            ordered = [s for s in downwards if s.agent == agent and s.books["order"] > EPS]
            for site in ordered:
                site.books["order_cost"] += at(site.keys["joint_order_cost"], period) / len(ordered)
        last = {site.agent: site for site in downwards}
        for site in downwards:
            if site.keys["components"]:
                self.assemble(site, period)
            site.books["received"] = site.coming.pop(period, 0)
            site.lots.append([period, site.books["received"]])
            if site is last[site.agent]:
                for own in downwards:
                    if own.agent == site.agent:
                        self.serve(own, period)
        for site in downwards:
            where = {"period": period + 1, "agent": site.agent, "product": site.product}
            self.rows.append(where | site.books)

    def position(self, site):
        on_order = sum(site.coming.values()) + sum(site.unsent.values())
        return site.stock - self.owes(site) + on_order

    def wishes(self, site, period):
        """By source."""
        policy = site.keys["policy"]
        if self.replayed:
            wish = self.replayed[site.agent, site.product, period + 1]["order"]
        elif policy["type"] == "dual_index":
            return self.dual_index(site, policy, period)
        else:
            wish = self.wish(self.position(site), policy, period)
        return {source: wish * share for source, share in (site.shares or {None: 1}).items()}

    def dual_index(self, site, policy, period):
        leads = {source: site.terms(source)["lead_time"] for source in site.sources}
        fast, slow = sorted(leads, key=leads.get)
        near = site.stock - self.owes(site) + site.unsent[fast]
        near += sum(units for due, units in site.coming.items() if due <= period + leads[fast])
        urgent = max(policy["fast_level"] - near, 0)
        rest = min(policy["level"] - self.position(site) - urgent, policy["cap"])
        return {fast: urgent, slow: rest}

    def wish(self, position, policy, period):
        if policy["type"] == "make_to_order":
            return -position
        if period % policy.get("review", 1):
            return 0
        if position > policy.get("reorder_point", math.inf) + EPS:
            return 0
        if policy["type"] != "reorder_quantity":
            return min(policy["level"] - position, policy.get("cap", math.inf))
        wish = 0
        while position + wish < policy["reorder_point"] + EPS:
            wish += policy["quantity"]
        return wish

    def order(self, site, period):
        keys, wishes = site.keys, self.wishes(site, period)
        days = keys.get("order_calendar")
        if days and (period + 1 - days["every"] * (period // days["every"])) not in days["on"]:
            wishes = dict.fromkeys(wishes, 0)
        room = (keys["production_rate"] - self.hours_used[site.agent]) / keys["hours"]
        for source, wish in wishes.items():
            terms = site.terms(source)
            order = self.within(wish, terms, min(at(keys["max_order"], period), room))
            self.hours_used[site.agent] += order * keys["hours"]
            site.new[source] = order
            site.books["order"] += order
            site.books["order_cost"] += at(terms["order_cost"], period) * (order > EPS)
            site.unsent[source] += order
            site.unsent_worth[source] += price_of(order, terms, period)
            if source is None and not keys["components"]:
                self.send(site, None, order, period)

    def within(self, wish, terms, limit):
        """Step down by lots, or by multiples, until the order fits."""
        lot = terms["policy"].get("quantity") or terms["order_multiple"]
        if not lot:
            order = min(round_up(wish, terms), limit)
            return order if allowed(order, terms) else 0
        while round_up(wish, terms) > limit + EPS:
            wish -= lot
        return round_up(wish, terms)

    def send(self, site, source, units, period):
        if units < EPS:
            return
        terms = site.terms(source)
        paid = self.drop(site, source, units)
        if not terms["price_breaks"]:
            paid = units * at(terms["unit_cost"], period)
        if source is not None:
            seller = self.sites[source, site.product]
            paid *= seller.keys["cost_factor"]
            seller.books["shipped"] += units
            self.pay(site, seller, "purchase_cost", paid)
        else:
            site.books["purchase_cost"] += paid
        site.coming[period + terms["lead_time"]] += units

    def pay(self, payer, payee, component, amount):
        payer.books[component] += amount
        payee.books["revenue"] += amount
        self.between_firms += amount

    def drop(self, site, source, units):
        """Strike units off the open orders. Returns their worth."""
        worth = site.unsent_worth[source] * units / site.unsent[source] if units > EPS else 0
        site.unsent_worth[source] -= worth
        site.unsent[source] -= units
        return worth

    def assemble(self, site, period):
        """Each part goes into one product of a height here, so nothing is rationed."""
        parts, new = self.parts(site), site.new[None]
        for claim in (site.unsent[None] - new, new):
            begun = min(claim, *(part.stock / units for part, units in parts.items()))
            if begun < claim - EPS and abs(claim - round(claim)) < EPS:
                begun = math.floor(begun + EPS)
            for part, units in parts.items():
                part.take(begun * units)
                part.books["shipped"] += begun * units
            self.send(site, None, begun, period)
        for part, units in parts.items():
            part.books["demand"] += new * units
            part.books["units_short"] += (new - begun) * units

    def ration(self, site, claims):
        left, total, given = site.stock, sum(claims), []
        for claim in claims:
            if site.keys["rationing"] == "priority" or total <= site.stock:
                given.append(min(claim, left))
            else:
                given.append(claim * site.stock / total)
            left -= given[-1]
        site.take(sum(given))
        return given

    def serve(self, site, period):
        keys, books, customers = site.keys, site.books, self.customers(site)
        new = [customer.new[site.agent] for customer in customers]
        old = [c.unsent[site.agent] - n for c, n in zip(customers, new, strict=True)]
        *late, sold_late = self.ration(site, [*old, site.waiting_market])
        on_time = self.ration(site, new)
        for customer, asked, first, second in zip(customers, new, late, on_time, strict=True):
            missed = asked - second
            books["demand"] += asked
            books["units_short"] += missed
            bought = missed if keys["shortage"] == "outsource" else 0
            self.send(customer, site.agent, first + second + bought, period)
            if keys["shortage"] == "lost":
                self.drop(customer, site.agent, missed)
        if self.replayed and "demand" in keys:
            demand = self.replayed[site.agent, site.product, period + 1]["demand"] - books["demand"]
        else:
            demand = demand_in(keys["demand"], period) if "demand" in keys else 0
        (sold,) = self.ration(site, [demand])
        books["demand"] += demand
        books["units_short"] += demand - sold
        site.waiting_market -= sold_late
        if keys["shortage"] == "backorder":
            site.waiting_market += demand - sold
        sold = sold_late + (demand if keys["shortage"] == "outsource" else sold)
        books["shipped"] += sold
        wasted = sum(units for came, units in site.lots if period - came + 1 >= keys["shelf_life"])
        site.lots = [lot for lot in site.lots if period - lot[0] + 1 < keys["shelf_life"]]
        books["units_wasted"] = wasted
        books["revenue"] += sold * at(keys["price"], period)
        self.settle(site, sold, wasted, period)
        books["transit_cost"] = sum(site.coming.values()) * at(keys["transit_cost"], period)
        books["waste_cost"] = wasted * at(keys["waste_cost"], period)
        books["on_hand"], books["backlog"] = site.stock, self.owes(site)
        books["holding_cost"] = books["on_hand"] * at(keys["holding_cost"], period)
        books["backorder_cost"] = books["backlog"] * at(keys["backorder_cost"], period)
        books["shortage_cost"] = books["units_short"] * at(keys["shortage_cost"], period)

    def settle(self, site, sold, wasted, period):
        """Salvage, and the contracts with the sources."""
        keys = site.keys
        sells_back = site.sources and any(at(keys["buyback_price"], t) for t in (0, -1))
        if not sells_back:
            site.books["revenue"] += wasted * at(keys["salvage_value"], period)
        for source, share in site.shares.items():
            seller = self.sites[source, site.product]
            sales = share * sold * at(keys["price"], period)
            self.pay(site, seller, "revenue_share_cost", sales * keys["revenue_share"])
            if sells_back:
                units = share * wasted
                self.pay(seller, site, "buyback_cost", units * at(keys["buyback_price"], period))
                seller.books["revenue"] += units * at(seller.keys["salvage_value"], period)
