"""Steps a second of the Gymnasium environments, for a lost-sales shop with lead time 4."""

import time

from timing import report

import stockpact

SHOP = {
    "role": "retailer",
    "demand": {"type": "poisson", "mean": 5},
    "lead_time": 4,
    "holding_cost": 1,
    "shortage": "lost",
    "shortage_cost": 4,
    "policy": {"type": "base_stock", "level": 25},
}
PERIODS = 1000
SCENARIO = {"horizon": PERIODS, "agents": {"shop": SHOP}}


def steps_a_second(env, lanes):
    """The best of three episodes in CPU time, with the reset and a base-stock learner."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        observations, _ = env.reset()
        for _ in range(PERIODS):
            observations = env.step(25 - observations[..., :1])[0]
        seconds.append(time.process_time() - start)
    return lanes * PERIODS / min(seconds)


if __name__ == "__main__":
    one = steps_a_second(stockpact.make_env(SCENARIO, "shop"), 1)
    report("One environment: steps a second", one)
    many = steps_a_second(stockpact.make_vector_env(SCENARIO, "shop", 4096), 4096)
    report("A vector of 4,096: million steps a second", many / 1e6)
    report("  speed, over the one's", many / one)
