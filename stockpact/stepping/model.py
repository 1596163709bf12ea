"""The public Mesa model: one that Mesa's own tools can build from keyword arguments."""

import math
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

import mesa
import numpy as np

from stockpact.agents import model as engine
from stockpact.agents.firm import Firm
from stockpact.analysis.memory import check_model
from stockpact.analysis.study import Study
from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import CheckedScenario, Source, load_scenario
from stockpact.sim.course import Course
from stockpact.sim.streams import Lanes

MOST_REPLICATIONS = 100_000


class SupplyChainModel(engine.ChainModel):
    """Many replications of one solved case. `step()` advances one period or time unit.

    Any further keyword is a dotted path of the scenario, such as `seed` or `agents.shop.lead_time`.
    `rng` is Mesa's name for the seed. `datacollector` collects at time 0 and after each step.
    """

    # In place of Mesa 3.5's property, whose value SolaraViz would pass as our `scenario`.
    scenario: Any = None

    # Mesa 3.5's `batch_run` overwrites a parameter named `seed`, so that one stays in `kwargs`.
    # SolaraViz on 3.3 takes further keywords only under the name `kwargs`.
    def __init__(
        self,
        scenario: Source,
        *,
        case: str | None = None,
        set: Mapping[str, Any] | None = None,
        replications: int = 1,
        rng: int | None = None,
        **kwargs: Any,
    ) -> None:
        if set is not None and not isinstance(set, Mapping):
            raise InputError("must be a dict. In `batch_run`, put the dict in a list.", "set")
        if isinstance(replications, Integral) and replications > MOST_REPLICATIONS:
            limit = f"one model holds at most {MOST_REPLICATIONS:,}. Use `run` for more."
            raise InputError(limit, "replications")
        settings = {**(set or {}), "replications": replications} | _seed(
            kwargs.pop("seed", None), rng
        )
        loaded = one_case_of(scenario, case, settings)
        if kwargs:
            loaded = loaded.changed({in_case(loaded, path): kwargs[path] for path in kwargs})
        (name,) = loaded.cases
        study = Study.solve(loaded, simulating=True)
        chain = study.solved[name].chain
        check_model(chain, int(replications))
        lanes = Lanes(study.cases[name].seed, 0, int(replications))
        super().__init__(Course(chain, lanes, in_blocks=True))
        self.scenario = None
        self.datacollector = _collector()
        self.datacollector.collect(self)

    def step(self) -> None:
        was_running = self.running
        super().step()
        if was_running and not self.running and self._last_step_would_be_dropped():
            self.steps += 1

    def _last_step_would_be_dropped(self) -> bool:
        """Mesa 3.3's `batch_run` reports up to `steps - 1`, and later ones what was collected."""
        collector = self.datacollector
        return (
            collector is not None
            and not hasattr(collector, "_collection_steps")
            and all(len(values) > self.steps for values in collector.model_vars.values())
            and any(
                frame.f_globals.get("__name__") == "mesa.batchrunner"
                for frame, _ in traceback.walk_stack(None)
            )
        )


def _name(agent: mesa.Agent) -> object:
    return getattr(agent, "name", None)


def _mean(name: str, agent: mesa.Agent) -> float | None:
    return float(getattr(agent, name).mean()) if isinstance(agent, Firm) else None


def _total(name: str, model: SupplyChainModel) -> Array:
    return np.asarray(np.sum([getattr(firm, name) for firm in model.firms.values()], axis=0))


def _chain_mean(name: str, model: SupplyChainModel) -> float:
    return float(_total(name, model).mean())


def _chain_cost_se(model: SupplyChainModel) -> float:
    return standard_error(_total("cost", model))


def _collector() -> mesa.DataCollector:
    figures = "on_hand", "backlog", "cost", "revenue"
    chain: dict[str, Any] = {f"chain_{name}": partial(_chain_mean, name) for name in figures}
    firm: dict[str, Any] = {name: partial(_mean, name) for name in (*figures, "position")}
    return mesa.DataCollector(chain | {"chain_cost_se": _chain_cost_se}, {"name": _name} | firm)


def standard_error(values: Array) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan


def _seed(seed: object, rng: object) -> dict[str, Any]:
    if rng is not None and not isinstance(rng, Integral):
        raise InputError(f"must be a whole number, not {type(rng).__name__}", "rng")
    if seed is not None and rng is not None:
        raise InputError("is another name for seed. Give only one of them.", "rng")
    given = rng if seed is None else seed
    return {} if given is None else {"seed": given}


def one_case_of(source: Source, case: str | None, settings: Mapping[str, Any]) -> CheckedScenario:
    """By default the first."""
    loaded = load_scenario(source, settings, None if case is None else [case])
    return loaded if len(loaded.cases) == 1 else load_scenario(loaded, {}, loaded.cases[:1])


def in_case(scenario: CheckedScenario, path: str) -> str:
    """The path under which a value wins over what the scenario's only case has of its own."""
    (name,), parts = scenario.cases, overrides.steps(path)
    changes = scenario.case_tables()[name]
    if all(overrides.lookup(changes, part) is None for part in (parts, parts[:-1] or parts)):
        return path
    return f"{overrides.path_to('cases', name)}.{path}"


def remembering(**arguments: Any) -> Callable[..., SupplyChainModel]:
    """A class with these as its defaults, since SolaraViz resets a model by calling its class."""

    class Remembering(SupplyChainModel):
        def __init__(self, **kwargs: Any) -> None:
            reseeded: dict[str, Any] = {} if kwargs.get("rng") is None else {"seed": None}
            super().__init__(**arguments | reseeded | kwargs)

    Remembering.__name__ = SupplyChainModel.__name__
    return Remembering
