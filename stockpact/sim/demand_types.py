"""The names that scenario files give to kinds of demand."""

from stockpact.sim import distributions as d
from stockpact.sim.demand import Demand
from stockpact.sim.display import StockDependent
from stockpact.sim.empirical import Empirical
from stockpact.sim.forecasts import Forecast
from stockpact.sim.series import Series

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
