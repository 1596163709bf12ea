"""The names that scenario files give to kinds of demand."""

from stockpact.sim.demand import distributions as d
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.empirical import Empirical
from stockpact.sim.demand.forecasts import Forecast
from stockpact.sim.demand.series import Series
from stockpact.sim.demand.stock_dependent import StockDependent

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
