"""The paths that gain least from lanes and blocks, each over the fast path that is nearest."""

from paths import EVENTS, LOST_SALES, base_stock, depot, seller
from timing import best_of, report

import stockpact

ONE_SITE = LOST_SALES | {"horizon": 1000}


@stockpact.register_policy("top_up")
class TopUp(stockpact.Policy):
    level: float

    def order(self, state):
        return self.level - state.position


def compare(what, slow, fast, scale=1):
    """`slow` does 1 / `scale` of the work that `fast` does."""
    slow, fast = best_of(slow, fast, repeats=2)
    report(what, scale * slow / fast)


def run(scenario, **keys):
    return lambda: stockpact.run(scenario | keys, jobs=1)


def with_policy(scenario, policy):
    agents = {name: agent | {"policy": policy} for name, agent in scenario["agents"].items()}
    return scenario | {"agents": agents}


def on_events(shops):
    """The same customers in all, shared among more shops."""
    agents = {
        f"shop{index}": seller(10 / shops, base_stock(25), lead_time=2, backorder_cost=9)
        for index in range(shops)
    }
    return EVENTS | {"agents": agents}


if __name__ == "__main__":
    own = {"type": "top_up", "level": 14}
    compare(
        "a period of 1 replication, over one of 8,192",
        run(ONE_SITE, replications=1),
        run(ONE_SITE),
        scale=8192,
    )
    compare(
        "exact events: a customer of 1 replication, over one of 1,000",
        run(EVENTS, replications=1),
        run(EVENTS),
        scale=1000,
    )
    compare("exact events: the customers of 20 shops, over one's", run(on_events(20)), run(EVENTS))
    shops = depot([5] * 200)
    compare(
        "200 shops with a user's policy, over a built-in one",
        run(with_policy(shops, own)),
        run(shops),
    )
    levels = {"agents.shop.policy.level": list(range(10, 60))}
    compare(
        "a sweep of a user's policy, 50 cells, over a built-in one's",
        lambda: stockpact.sweep(with_policy(ONE_SITE, own), levels, replications=100, jobs=1),
        lambda: stockpact.sweep(ONE_SITE, levels, replications=100, jobs=1),
    )
    far = seller(5, base_stock(520), backorder_cost=9, lead_time=100)
    compare(
        "a transit_cost at a lead time of 100, over none",
        run(ONE_SITE, agents={"shop": far | {"transit_cost": 1}}, replications=1000),
        run(ONE_SITE, agents={"shop": far}, replications=1000),
    )
    huge = seller(10**6, base_stock(5 * 10**6), shortage="lost", shortage_cost=4, lead_time=4)
    compare(
        "Poisson demand with a mean of a million, over one of 5",
        run(ONE_SITE, agents={"shop": huge}),
        run(ONE_SITE),
    )
