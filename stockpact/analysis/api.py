"""The public functions. The command line is a thin layer over them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from stockpact.analysis.results import Result
from stockpact.analysis.runner import Progress, Runner
from stockpact.analysis.study import Study
from stockpact.errors import InputError
from stockpact.scenarios.files import example_paths
from stockpact.scenarios.scenario import Scenario, Source, load_scenario
from stockpact.sim.streams import Lanes

if TYPE_CHECKING:
    import pandas as pd

    from stockpact.agents.model import SupplyChainModel

Settings = Mapping[str, Any] | None
Cases = str | Sequence[str] | None


def examples() -> list[str]:
    """The names of the bundled scenarios."""
    return list(example_paths())


def load(
    scenario: Source,
    *,
    set: Settings = None,
    case: Cases = None,
    replications: int | None = None,
    seed: int | None = None,
) -> Scenario:
    """Read and check a scenario: a path, a bundled example's name, or a dict of its keys.

    `set` maps dotted paths to values, and `case` keeps only the cases named.
    """
    settings = dict(set or {})
    for key, value in (("replications", replications), ("seed", seed)):
        if value is not None:
            settings[key] = value
    only = [case] if isinstance(case, str) else case and list(case)
    return load_scenario(scenario, settings, only or None)


def solve(
    scenario: Source, *, set: Settings = None, case: Cases = None, sensitivity: bool = False
) -> Result:
    """The analytic part alone. `sensitivity` adds shadow prices."""
    return Result(Study.solve(load(scenario, set=set, case=case), sensitivity).document())


def run(
    scenario: Source,
    *,
    set: Settings = None,
    case: Cases = None,
    replications: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve every case, simulate them on common random numbers, validate, and negotiate."""
    study = Study.solve(load(scenario, set=set, case=case, replications=replications, seed=seed))
    runner = Runner(progress)
    study.simulate(runner)
    study.measure_yardsticks(runner)
    return Result(study.document())


def trace(
    scenario: Source,
    *,
    replication: int = 1,
    set: Settings = None,
    case: Cases = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """One replication of a run, numbered from 1: a row for each case, period and agent."""
    from stockpact.analysis.tracing import trace_study

    return trace_study(Study.solve(load(scenario, set=set, case=case, seed=seed)), replication)


def build_model(
    scenario: Source,
    *,
    case: str | None = None,
    set: Settings = None,
    replications: int = 1,
    seed: int | None = None,
) -> SupplyChainModel:
    """A Mesa model of one solved case (by default the first), ready to step."""
    from stockpact.agents.model import SupplyChainModel

    if replications > 100_000:
        raise InputError("one model holds at most 100,000. Use `run` for more.", "replications")
    loaded = load(scenario, set=set, case=case, replications=replications, seed=seed)
    name = loaded.cases[0]
    study = Study.solve(load(loaded, case=name))
    chain = study.solved[name].chain
    if chain.exact_events and replications > 1:
        raise InputError("must be 1, because this model's event times are its own", "replications")
    return SupplyChainModel(chain, Lanes(study.cases[name].seed, 0, replications))
