"""One window of the reservation model, written out term by term in PuLP."""

import itertools

import pulp


def solve_window(terms, window):
    """The optimal expected profit."""
    samples, periods, products = window.demand.shape
    steps, suppliers, now = periods - terms.lead, range(len(terms.factor)), window.period
    model, names = pulp.LpProblem("window", pulp.LpMinimize), itertools.count()

    def variable(high=float("inf"), low=0.0):
        top = None if high == float("inf") else float(high)
        return model.add_variable(f"v{next(names)}", float(low), top)

    costs, bands = [], {}
    for t, j in itertools.product(range(steps), suppliers):
        if not terms.ahead:
            bands[t, j] = 0, variable(terms.capacity[now + t, j])
            continue
        if t < len(window.booked):
            lower, upper = (variable(end, end) for end in window.booked[t, :, j])
        else:
            lower, upper = variable(), variable(terms.capacity[now + t, j])
            model += upper <= float(1 + terms.flexibility[j]) * lower
        bands[t, j] = lower, upper
        costs.append(float(terms.fee[now + t, j]) * (upper - lower))
    today = [[variable() for _ in suppliers] for _ in range(products)]
    for s in range(samples):
        orders = [today] + [
            [[variable() for _ in suppliers] for _ in today] for _ in range(1, steps)
        ]
        for t, j in itertools.product(range(steps), suppliers):
            if t or not s:
                hours = pulp.lpSum(float(terms.hours[p]) * orders[t][p][j] for p in range(products))
                model += hours >= bands[t, j][0]
                model += hours <= bands[t, j][1]
            for p in range(products):
                costs.append(
                    float(terms.unit[now + t, p] * terms.factor[j] / samples) * orders[t][p][j]
                )
        for p in range(products):
            stock = 0
            for t in range(periods):
                demand = float(window.demand[s, t, p])
                before, stock, lost = stock, variable(), variable(demand)
                arrivals = pulp.lpSum(orders[t - terms.lead][p]) if t >= terms.lead else 0
                model += stock == before + arrivals + float(window.supply[t, p]) - demand + lost
                costs.append(float(terms.holding[now + t, p] / samples) * stock)
                costs.append(float(terms.shortage[now + t, p] / samples) * lost)
                costs.append(float(terms.price[now + t, p] / samples) * (lost - demand))
            kept = variable(window.later[p])
            model += kept <= stock
            worth = terms.unit[now : now + steps, p].min() * terms.factor.min()
            costs.append(float(-worth / samples) * kept)
    model += pulp.lpSum(costs)
    model.solve(pulp.HiGHS(msg=False))
    return -pulp.value(model.objective)
