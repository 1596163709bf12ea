"""The names that scenario files give to kinds of demand."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from stockpact.errors import InputError
from stockpact.sim.demand import distributions as d
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.empirical import Empirical
from stockpact.sim.demand.forecasts import Forecast
from stockpact.sim.demand.processes import DemandProcess, OwnDemand
from stockpact.sim.demand.seasons import Seasonal
from stockpact.sim.demand.series import Series
from stockpact.sim.demand.stock_dependent import StockDependent
from stockpact.spec import typed

DISTRIBUTIONS: dict[str, type[d.Distribution]] = {
    "normal": d.Normal,
    "poisson": d.Poisson,
    "gamma": d.Gamma,
    "lognormal": d.Lognormal,
    "negative_binomial": d.NegativeBinomial,
    "uniform": d.Uniform,
    "empirical": Empirical,
}

DEMANDS: dict[str, type[Demand]] = {
    **DISTRIBUTIONS,
    "ar1": d.Autoregressive,
    "series": Series,
    "forecast": Forecast,
    "stock_dependent": StockDependent,
}


REGISTERED: dict[str, type[DemandProcess]] = {}

_P = TypeVar("_P", bound=type[DemandProcess])


def register_demand(name: str) -> Callable[[_P], _P]:
    """A class decorator that lets scenario files say `demand = { type = name }`."""
    if not isinstance(name, str):
        raise InputError('give the demand a name, as in @register_demand("my_market")')
    if name in DEMANDS or name == "history":
        raise InputError(f"'{name}' is a built-in demand. Register yours under another name.")

    def register(kind: _P) -> _P:
        if not (isinstance(kind, type) and issubclass(kind, DemandProcess)):
            raise InputError(f"the demand '{name}' must be a subclass of stockpact.DemandProcess")
        if kind.sample is DemandProcess.sample:
            raise InputError(f"the demand '{name}' needs a method sample(self, draws)")
        REGISTERED[name] = kind
        return kind

    return register


def demand_of(kinds: Mapping[str, type[Demand]], table: object, key: str) -> Demand:
    """Check a demand's table, which stands at the dotted path `key`."""
    if isinstance(table, dict) and "season" in table:
        name = str(table.get("type"))
        if name in DEMANDS and not issubclass(DEMANDS[name], d.Distribution):
            raise InputError(
                f'is for a distribution, such as "poisson" or "normal", and not for "{name}". '
                "Remove it, or change the type.",
                f"{key}.season",
            )
    every: dict[str, type[Demand | DemandProcess]] = {**kinds, **REGISTERED}
    demand = typed(every, table, key)
    if isinstance(demand, DemandProcess):
        return OwnDemand(process=demand, key=key)
    if isinstance(demand, d.Distribution) and demand.season is not None:
        return Seasonal(base=demand.model_copy(update={"season": None}), season=demand.season)
    return demand
