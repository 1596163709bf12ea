"""One replication, run again on its own and written down period by period."""

import math

import pandas as pd

from stockpact.analysis.montecarlo.notice import Notice
from stockpact.analysis.study import Study
from stockpact.analysis.timeline import timeline
from stockpact.errors import InputError
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes

MOST_ROWS = 2_000_000


def trace_study(study: Study, replication: int) -> pd.DataFrame:
    if isinstance(replication, bool) or not isinstance(replication, int) or replication < 1:
        raise InputError(f"replications are numbered from 1, not {replication!r}", "replication")
    size = sum(
        round(s.chain.periods / _stride(s.chain)) * len(s.chain.sites)
        for s in study.solved.values()
    )
    if size > MOST_ROWS:
        raise InputError(
            f"a trace would have {size:,} rows, over the limit of {MOST_ROWS:,}. "
            "Shorten the horizon, or pick one case.",
            "--trace",
        )
    pace, written = Notice().pace("the trace"), 0

    def tick(rows: int) -> None:
        nonlocal written
        written += rows
        pace(written / max(size, written))

    frames = []
    with study.scenario.located():
        for name, solved in study.solved.items():
            lanes = Lanes(study.cases[name].seed, replication - 1, 1)
            frame = timeline(solved.chain, lanes, _stride(solved.chain), tick=tick)
            frame.insert(0, "case", name)
            frame.insert(1, "replication", replication)
            frames.append(frame)
    columns = list(dict.fromkeys(column for frame in frames for column in frame))
    for frame in frames:
        for cost in set(columns) - set(frame):
            frame[cost] = 0.0
    return pd.concat(frames, ignore_index=True)[columns] if len(frames) > 1 else frames[0]


def _stride(chain: Chain) -> float:
    """The time between rows: a period, or a round figure that resolves the order cycles."""
    if chain.clock == "periods":
        return 1
    length = chain.warmup + chain.horizon
    finest = max(min(chain.cycles, default=length / chain.steps) / 8, length / 20_000)
    return float(2 ** math.floor(math.log2(finest)))
