"""Which record holds the results of which command."""

from stockpact.analysis.records.backtest import BacktestResults
from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.catalogue import FitResults
from stockpact.analysis.records.experiments import StressResults, SweepResults, TuneResults
from stockpact.analysis.records.formulas import ValidateResults
from stockpact.analysis.records.papers import ReproduceResults
from stockpact.analysis.records.plan import PlanResults

Results = (
    RunResults
    | SweepResults
    | ValidateResults
    | StressResults
    | TuneResults
    | FitResults
    | BacktestResults
    | PlanResults
    | ReproduceResults
)
"""Each has `format`, `command`, `name`, `warnings`, and a `conclusion` for reports to write."""

KINDS: dict[str, type[Results]] = {
    "run": RunResults,
    "solve": RunResults,
    "sweep": SweepResults,
    "validate": ValidateResults,
    "stress": StressResults,
    "tune": TuneResults,
    "fit": FitResults,
    "backtest": BacktestResults,
    "plan": PlanResults,
    "reproduce": ReproduceResults,
}
