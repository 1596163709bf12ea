"""The ages of one stage's stock while a plan is played."""

from collections import deque

from stockpact.policies.lot_sizing.stage import Stage


class Shelf:
    def __init__(self, stage: Stage) -> None:
        self._newest_first = stage.newest_first
        older = [*stage.aged, *[0.0] * stage.shelf_life][: stage.shelf_life - 1]
        self._batches = deque(reversed(older))
        """Oldest first."""

    def expire(self, had: float, left: float) -> float:
        """End a period in which the stage `had` this much with its arrivals. Returns the waste."""
        batches, leaving = self._batches, had - left
        batches.append(max(had - sum(batches), 0.0))
        places = range(len(batches))
        for place in reversed(places) if self._newest_first else places:
            taken = min(batches[place], leaving)
            batches[place] -= taken
            leaving -= taken
        return min(batches.popleft(), left)
