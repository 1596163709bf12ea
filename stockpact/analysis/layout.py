"""Which tables each command shows."""

from collections.abc import Callable, Iterator

from stockpact.analysis import display, experiment_display
from stockpact.analysis.display import Block
from stockpact.analysis.sections import Document

_BLOCKS: dict[str, Callable[[Document], Iterator[Block]]] = {
    "run": display.run_blocks,
    "solve": display.run_blocks,
    "sweep": experiment_display.sweep_blocks,
    "stress": experiment_display.stress_blocks,
    "tune": experiment_display.tune_blocks,
}


def blocks(document: Document) -> list[Block]:
    return list(_BLOCKS[document["command"]](document))
