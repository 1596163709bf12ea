"""Putting the batches of chains that differ only in numbers side by side in one model."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from stockpact.analysis.montecarlo.batches import divide
from stockpact.sim.chain.chain import Chain
from stockpact.sim.likeness import chain_likeness
from stockpact.sim.streams import Lanes

_ANY_NUMBER = 8192


class Pack(NamedTuple):
    """One batch of each of some chains, which are named by their places in a list."""

    members: list[int]
    lanes: Lanes


def packed(chains: Sequence[Chain], batches: Sequence[list[Lanes]]) -> list[Pack]:
    """Each chain keeps its own batches, in their order, so no figure depends on its company."""
    if len(chains) == 1:
        return [Pack([0], lanes) for lanes in batches[0]]
    groups: dict[Hashable, list[int]] = {}
    for index, chain in enumerate(chains):
        likeness = chain_likeness(chain)
        key = index if likeness is None else (likeness, *batches[index])
        groups.setdefault(key, []).append(index)
    packs = []
    for members in groups.values():
        # Of like chains, the one with the longest pipelines takes the most memory.
        largest = max((chains[index] for index in members), key=_pipelines)
        room = divide(largest, 0, _ANY_NUMBER)[0].count
        for lanes in batches[members[0]]:
            size = max(room // lanes.count, 1)
            packs += [Pack(members[at : at + size], lanes) for at in range(0, len(members), size)]
    return packs


def _pipelines(chain: Chain) -> float:
    return sum(chain.actual_lead_time(site).fixed for site in chain.sites)
