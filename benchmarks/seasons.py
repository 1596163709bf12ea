"""How often `fit` finds a season or a trend in made-up series, with and without one."""

import numpy as np
from scipy.signal import lfilter

from stockpact.histories.fitting import caveats

SERIES = 1000
SIZES = [("month", 24), ("month", 60), ("week", 156), ("day", 1095), ("period", 120)]
rng = np.random.default_rng(0)


def wandering(rho, count):
    return 100 + 5 * lfilter([1], [1, -rho], rng.normal(size=count + 50))[50:]


NOISE = {
    "normal": lambda n: rng.normal(100, 15, n),
    "lognormal": lambda n: rng.lognormal(3, 1, n),
    "Poisson 0.3": lambda n: rng.poisson(0.3, n),
    "lumpy": lambda n: rng.negative_binomial(0.2, 0.05, n),
    "AR(1) 0.7": lambda n: wandering(0.7, n),
}


def shares(draw, unit, count):
    found = [caveats(np.maximum(draw(count), 0.0), unit) for _ in range(SERIES)]
    return " / ".join(f"{np.mean([k in f for f in found]):6.1%}" for k in ("season", "trend"))


def yearly(length):
    return lambda n: rng.poisson(30 * (1 + 0.3 * np.sin(2 * np.pi * np.arange(n) / length)))


if __name__ == "__main__":
    print("season / trend found in", *(f"{count} {unit}s," for unit, count in SIZES))
    for name, draw in NOISE.items():
        print(f"{name:20}", *(shares(draw, *size) for size in SIZES), sep=" | ")
    years = zip((12, 12, 52, 365, 12), SIZES, strict=True)
    print(f"{'a season of ±30%':20}", *(shares(yearly(y), *size) for y, size in years), sep=" | ")
    rising = (shares(lambda n: rng.poisson(np.linspace(24, 36, n)), *size) for size in SIZES)
    print(f"{'a rise of 50%':20}", *rising, sep=" | ")
