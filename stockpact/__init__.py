"""Solve, simulate, validate and negotiate supply-chain replenishment policies.

The names in `__all__` are the public API. Everything in the subpackages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stockpact.errors import InfeasibleError, InputError, StockpactError
from stockpact.version import __version__ as __version__

if TYPE_CHECKING:
    from stockpact.analysis.formulas.registry import register_formula
    from stockpact.api import (
        backtest,
        build_model,
        examples,
        fit,
        load,
        make_env,
        make_vector_env,
        plan,
        run,
        solve,
        stress,
        sweep,
        trace,
        tune,
        validate,
    )
    from stockpact.papers.command import reproduce
    from stockpact.policies.bargaining.own import BargainingStrategy
    from stockpact.policies.bargaining.registry import register_strategy
    from stockpact.policies.registry import register_policy
    from stockpact.reports.results import Result, load_result
    from stockpact.scenarios.scenario import Scenario
    from stockpact.sim.continuous.own import ContinuousPolicy
    from stockpact.sim.demand.processes import DemandProcess
    from stockpact.sim.demand.registry import register_demand
    from stockpact.sim.policy import Policy
    from stockpact.sim.state import State
    from stockpact.stepping.model import SupplyChainModel


__all__ = [
    "BargainingStrategy",
    "ContinuousPolicy",
    "DemandProcess",
    "InfeasibleError",
    "InputError",
    "Policy",
    "Result",
    "Scenario",
    "State",
    "StockpactError",
    "SupplyChainModel",
    "backtest",
    "build_model",
    "examples",
    "fit",
    "load",
    "load_result",
    "make_env",
    "make_vector_env",
    "plan",
    "register_demand",
    "register_formula",
    "register_policy",
    "register_strategy",
    "reproduce",
    "run",
    "solve",
    "stress",
    "sweep",
    "trace",
    "tune",
    "validate",
]

# Imported on first use: Mesa, Numba and SciPy take seconds, and `--help` needs none of them.
_HOMES = {
    "BargainingStrategy": "policies.bargaining.own",
    "ContinuousPolicy": "sim.continuous.own",
    "DemandProcess": "sim.demand.processes",
    "Policy": "sim.policy",
    "Result": "reports.results",
    "Scenario": "scenarios.scenario",
    "State": "sim.state",
    "SupplyChainModel": "stepping.model",
    "load_result": "reports.results",
    "register_demand": "sim.demand.registry",
    "register_formula": "analysis.formulas.registry",
    "register_policy": "policies.registry",
    "register_strategy": "policies.bargaining.registry",
    "reproduce": "papers.command",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'stockpact' has no attribute '{name}'")
    home = import_module(f"stockpact.{_HOMES.get(name, 'api')}")
    if _HOMES.get(name) in (None, "papers.command"):
        # These files name some types without importing them. `typing.get_type_hints` needs them.
        scenarios = import_module("stockpact.scenarios.scenario")
        vars(home).setdefault("Result", __getattr__("Result"))
        vars(home).setdefault("Source", scenarios.Source)
        vars(home).setdefault("CheckedScenario", scenarios.CheckedScenario)
    return getattr(home, name)


def __dir__() -> list[str]:
    return __all__
