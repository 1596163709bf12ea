"""The compiled loops of value iteration. `space` says how states are numbered."""

from typing import Any

import numpy as np

from stockpact.arrays import Array, Indices, compiled

STOCK, BACKLOG, SHORT, WASTED, WRITTEN_OFF = range(5)
"""Rows of what a period is expected to bring, by head."""


@compiled
def meet_demand(
    totals: Indices,
    mass: Array,
    least: int,
    floor: int,
    top: int,
    width: int,
    life: int,
    oldest_first: bool,
    backorders: bool,
    starts: Indices,
    targets: Any,
    chances: Array,
    figures: Array,
) -> None:
    """Where demand and ageing take each head, as a sparse matrix, and what that brings."""
    ages = max(life, 1)
    stock = np.zeros(ages, dtype=np.int64)
    count = 0
    for head in range(len(totals)):
        starts[head] = count
        if totals[head] > top:
            continue
        rest = max(head + floor, 0)
        for age in range(ages):
            stock[age] = rest % width
            rest //= width
        for outcome in range(len(mass)):
            chance, demand = mass[outcome], least + outcome
            if chance == 0:
                continue
            net = totals[head] - demand
            left, expired, target = max(net, 0), 0, 0
            if life == 0:
                target = left
            else:
                unplaced = left
                for turn in range(life):
                    age = turn if oldest_first else life - 1 - turn
                    kept = min(stock[age], unplaced)
                    unplaced -= kept
                    if age == life - 1:
                        expired = kept
                    else:
                        target += kept * width ** (age + 1)
            figures[STOCK, head] += chance * (left - expired)
            figures[WASTED, head] += chance * expired
            if net < 0:
                figures[SHORT, head] += chance * min(demand, -net)
            if net < 0 and backorders:
                target = max(net, floor)
                figures[BACKLOG, head] -= chance * net
                figures[WRITTEN_OFF, head] += chance * (target - net)
            if count > starts[head] and targets[count - 1] == target - floor:
                chances[count - 1] += chance
            else:
                targets[count], chances[count] = target - floor, chance
                count += 1
    starts[len(totals)] = count


@compiled
def _add_scaled(total: Array, chance: float, values: Array) -> None:
    for i in range(len(total)):
        total[i] += chance * values[i]


@compiled
def improve(
    later: Array,
    values: Array,
    actions: Any,
    costs: Array,
    starts: Indices,
    targets: Any,
    chances: Array,
    totals: Indices,
    loads: Indices,
    rows: Indices,
    arrivals: Indices,
    near_sizes: Indices,
    near_costs: Array,
    near_in_tail: bool,
    far_sizes: Indices,
    far_costs: Array,
    joint_cost: float,
    floor: int,
    width: int,
    top: int,
    ceiling: int,
    limit: int,
    tie: float,
) -> None:
    """One period of Bellman's equation: from the `later` values to these, with the best orders.

    Each head's expectations are taken once, and offered to every state that can order up to it.
    An order must beat a smaller one by `tie`.
    """
    tails, choices = len(loads), len(far_sizes)
    expected = np.zeros(len(arrivals) * tails)
    gapless = arrivals[-1] == len(arrivals) - 1
    for head in range(len(totals)):
        total = totals[head]
        if total > top:
            continue
        count = 0
        while count < len(arrivals) and total + arrivals[count] <= top:
            count += 1
        for i in range(count * tails):
            expected[i] = costs[head]
        for move in range(starts[head], starts[head + 1]):
            target, chance = targets[move], chances[move]
            if count * tails == 1:
                expected[0] += chance * later[target]
            elif gapless:
                _add_scaled(expected[: count * tails], chance, later[target * tails :])
            else:
                for slot in range(count):
                    part = expected[slot * tails : (slot + 1) * tails]
                    _add_scaled(part, chance, later[(target + arrivals[slot]) * tails :])
        # An order that arrives at once adds only to the stock of age 0.
        fresh = head if head + floor < width else (head + floor) % width
        for near in range(len(near_sizes)):
            size = near_sizes[near]
            if size > limit or (size > fresh and not near_in_tail):
                break
            first = (head if near_in_tail else head - size) * tails
            lifted = total + size if near_in_tail else total
            for tail in range(tails):
                position = lifted + loads[tail]
                if position > (ceiling if near else top):
                    continue
                row = rows[near if near_in_tail else 0, tail]
                best, choice = expected[row] + (joint_cost if near else 0.0), 0
                room = min(ceiling - position, limit - size)
                for far in range(1, choices):
                    if far_sizes[far] > room:
                        break
                    value = expected[row + far] + far_costs[far] + joint_cost
                    if value < best - tie:
                        best, choice = value, far
                best += near_costs[near]
                if near == 0 or best < values[first + tail] - tie:
                    values[first + tail] = best
                    actions[first + tail] = near * choices + choice


@compiled
def blend(
    values: Array, improved: Array, totals: Indices, loads: Indices, top: int, weight: float
) -> tuple[float, float]:
    """Move the values towards the improved ones. Returns the least and the most that they rose."""
    least, most, tails = np.inf, -np.inf, len(loads)
    level = improved[0] - values[0]
    for head in range(len(totals)):
        for tail in range(tails):
            if totals[head] + loads[tail] <= top:
                state = head * tails + tail
                rise = improved[state] - values[state]
                least, most = min(least, rise), max(most, rise)
                values[state] += weight * (rise - level)
    return least, most


@compiled
def carry(
    shares: Array,
    following: Array,
    actions: Any,
    starts: Indices,
    targets: Any,
    chances: Array,
    rows: Indices,
    arrivals: Indices,
    near_sizes: Indices,
    near_in_tail: bool,
    choices: int,
) -> None:
    """Take a distribution over the states through one period of a rule."""
    tails = rows.shape[1]
    for state in range(len(following)):
        following[state] = 0.0
    for state in range(len(shares)):
        share = shares[state]
        if share < 1e-30:
            continue
        head, tail = state // tails, state % tails
        near, far = actions[state] // choices, actions[state] % choices
        if not near_in_tail:
            head += near_sizes[near]
        row = rows[near if near_in_tail else 0, tail] + far
        onward = arrivals[row // tails] * tails + row % tails
        for move in range(starts[head], starts[head + 1]):
            following[targets[move] * tails + onward] += share * chances[move]
