"""Timing that every benchmark shares. Targets are ratios of times taken in one run."""

import time


def best_of(*functions, repeats=5, clock=time.perf_counter):
    """The least time of each function. They take turns, so that drift hits all alike."""
    times = [[] for _ in functions]
    for _ in range(repeats):
        for function, taken in zip(functions, times, strict=True):
            start = clock()
            function()
            taken.append(clock() - start)
    least = [min(taken) for taken in times]
    return least if len(least) > 1 else least[0]


def report(what, value, at_least=None, at_most=None):
    target, met = "", True
    if at_least is not None:
        target, met = f"target ≥ {at_least:,g}", value >= at_least
    if at_most is not None:
        target, met = f"target ≤ {at_most:,g}", value <= at_most
    print(f"{what:<66}{value:>12,.2f}  {target}{'' if met else '  MISSED'}", flush=True)
