"""Searching a policy's parameters by simulation."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import mean_of, scaled
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.record import Findings, Sample
from stockpact.analysis.sections import Document
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError, StockpactError, near_miss
from stockpact.policies.solving import solve_chain
from stockpact.reports.conclusion import conclude_tuning
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.sim.chain.chain import MANY_CYCLES, Site
from stockpact.sim.policy import Dial

Point = tuple[float, ...]
Score = tuple[float, float]
"""How far the fill rate is below its target, then the loss; less is better."""

_FRESH = 2**32
"""Added to the seed for the final evaluation, since the winner is lucky on its own numbers."""
_MOST_DIALS = 8


@dataclass(frozen=True)
class Request:
    agent: str
    product: str | None = None
    parameters: Sequence[str] | None = None
    fill_rate: float | None = None
    objective: str | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        if self.fill_rate is not None and not 0 < self.fill_rate <= 1:
            raise InputError("must be a share, such as 0.95", "--fill-rate")
        if self.objective not in (None, "agent", "chain"):
            raise InputError("must be agent or chain", "--objective")
        if self.evaluations is not None and not 1 <= self.evaluations <= 100_000:
            raise InputError("must be from 1 to 100,000", "--evaluations")


def pattern_search(
    dials: list[Dial], score: Callable[[list[Point]], list[Score]], budget: int
) -> dict[Point, Score]:
    """Try the neighbours; stride on while one is better, and look closer when none is."""
    best, scale = tuple(dial.start for dial in dials), 1.0
    tried = dict(zip([best], score([best]), strict=True))
    moves = [
        m for m in itertools.product((0, 1, -1), repeat=len(dials)) if 0 < np.count_nonzero(m) <= 2
    ]
    last = None
    while len(tried) < budget and scale > _finest(dials, best):
        around = {
            tuple(
                dial.moved(value, sign * scale)
                for dial, value, sign in zip(dials, best, move, strict=True)
            ): move
            for move in moves
        }
        fresh = [point for point in around if point not in tried][: budget - len(tried)]
        tried |= zip(fresh, score(fresh), strict=True)
        winner = min([best, *(point for point in around if point in tried)], key=tried.__getitem__)
        if winner == best:
            scale, last = scale / 2, None
        else:
            scale, last, best = scale * (2 if around[winner] == last else 1), around[winner], winner
    return tried


def _finest(dials: list[Dial], point: Point) -> float:
    """The scale at which to stop. It shrinks with a value that began far too high."""
    shares = (
        max(abs(value / dial.start), 1e-4) if dial.start else 1.0
        for dial, value in zip(dials, point, strict=True)
    )
    return min(1.0, *shares) / 200


class _Tuner:
    def __init__(self, scenario: CheckedScenario, request: Request) -> None:
        self.study = study = Study.solve(scenario.changed({}, scenario.cases[:1]), simulating=True)
        ((self.name, self.case),), self.request = study.cases.items(), request
        self.solved = study.solved[self.name]
        self.site = site = self._site()
        dials = {dial.name: dial for dial in site.policy.dials(self.solved.chain, site)}
        for name in request.parameters or ():
            if name not in dials:
                raise InputError(
                    f"unknown parameter '{name}'. {near_miss(name, dials)}", "--parameter"
                )
        self.dials = [dials[name] for name in dict.fromkeys(request.parameters or dials)]
        if not self.dials:
            raise InputError(
                "has no numeric parameter to tune. Name another agent.", f"{site.key}.policy"
            )
        if len(self.dials) > _MOST_DIALS:
            raise InputError(
                f"at most {_MOST_DIALS} can be tuned at once. Name some.", "--parameter"
            )
        objective = request.objective or (
            "chain" if self.case.chain.control == "centralized" else "agent"
        )
        self.whose = site.name if objective == "agent" else None
        self.base = replace(Simulation.of(self.case, self.solved, thrift=3), precision=None)

    def _site(self) -> Site:
        agents, agent, product = self.solved.chain.agents, self.request.agent, self.request.product
        if agent not in agents:
            raise InputError(f"unknown agent '{agent}'. {near_miss(agent, agents)}", "--agent")
        sites = {site.product: site for site in agents[agent]}
        if product is None and (len(sites) == 1 or agents[agent][0].policy.joint):
            return agents[agent][0]
        if product not in sites:
            raise InputError(
                f"name one of {agent}'s products. {near_miss(product, sites)}", "--product"
            )
        return sites[product]

    def values(self, point: Point) -> Document:
        return {d.name: round(v) if d.whole else v for d, v in zip(self.dials, point, strict=True)}

    def simulation(self, point: Point) -> Simulation | None:
        """The case as if these values stood in its file; None if it would then be refused."""
        scenario, site = self.study.scenario, self.site
        held = {dial.name: dial.start for dial in site.policy.dials(self.solved.chain, site)}
        own = overrides.lookup(
            self.case.document, ["agents", site.name, "products", site.product, "policy"]
        )
        table = own or self.case.document["agents"][site.name]["policy"]
        inside = (
            ("products", site.product) if site.product and (own or not site.policy.joint) else ()
        )
        settings = {
            overrides.path_to("agents", site.name, *inside, "policy"): table
            | held
            | self.values(point)
        }
        try:
            case = scenario.build_case(self.name, settings)
            simulation = Simulation.of(case, solve_chain(case.chain, case.seed))
        except StockpactError:
            if point == tuple(dial.start for dial in self.dials):
                raise
            return None
        return replace(simulation, replications=self.base.replications, precision=None)

    def fill_rate(self, outcome: Outcome) -> Any:
        inside = ("products", self.site.product) if self.request.product else ()
        return outcome.estimate(self.site.name, *inside, "fill_rate")

    def score(self, outcome: Outcome) -> Score:
        filled = (self.fill_rate(outcome) or {"mean": 1.0})["mean"]
        loss = -float(outcome.values("profit", self.whose).mean())
        return max(
            (self.request.fill_rate or 0) - filled, 0.0
        ) if self.request.fill_rate else 0.0, float(f"{loss:.12g}")

    def summary(self, point: Point, outcome: Outcome) -> Document:
        totals = {
            key: mean_of(outcome.values(key, self.whose), outcome.exact)
            for key in ("cost", "profit")
        }
        rates = {
            f"{key}_rate": scaled(total, 1 / self.case.chain.horizon)
            for key, total in totals.items()
        }
        return {
            "decisions": self.values(point),
            **totals,
            **rates,
            "fill_rate": self.fill_rate(outcome),
        }


def tune(scenario: CheckedScenario, request: Request, runner: Runner) -> Findings:
    with scenario.located():
        tuner = _Tuner(scenario, request)
        costly = tuner.base.chain.random and tuner.base.replications < 100
        budget, spent = request.evaluations or (12 if costly else 80) * len(tuner.dials), 0

        seen: dict[Point, Document] = {}

        def score(points: list[Point]) -> list[Score]:
            nonlocal spent
            simulations = [tuner.simulation(point) for point in points]
            part = runner.within(spent / (budget + 2), len(points) / (budget + 2))
            done, spent = iter(part.simulate([s for s in simulations if s])), spent + len(points)
            outcomes = {p: next(done) for p, s in zip(points, simulations, strict=True) if s}
            seen.update(
                {point: tuner.summary(point, outcome) for point, outcome in outcomes.items()}
            )
            return [
                tuner.score(outcomes[p]) if p in outcomes else (math.inf, math.inf) for p in points
            ]

        tried = pattern_search(tuner.dials, score, budget)
        start, best = next(iter(tried)), min(tried, key=tried.__getitem__)
        finals = [s for point in (best, start) if (s := tuner.simulation(point))]
        finals = [
            replace(s, seed=s.seed + _FRESH, precision=tuner.case.table.precision) for s in finals
        ]
        winner, first = runner.within(budget / (budget + 2), 2 / (budget + 2)).simulate(finals)
    gain = mean_of(difference("profit", tuner.whose, winner, first), winner.exact)
    document: Document = header(tuner.study.scenario, "tune") | {
        "replications": winner.replications,
        "case": tuner.name,
        "agent": request.agent,
        "objective": "agent" if tuner.whose else "chain",
        "target_fill_rate": request.fill_rate,
        **tuner.summary(best, winner),
        "analytic": tuner.summary(start, first),
        "gain_rate": scaled(gain, 1 / tuner.case.chain.horizon),
        "trials": [
            {key: trial[key] for key in ("decisions", "cost_rate", "profit_rate", "fill_rate")}
            | {"meets_target": not tried[point][0]}
            for point, trial in seen.items()
        ],
    }
    if tried[best][0]:
        document["warnings"].append("No parameters that were tried reach the fill-rate target.")
    chain = tuner.solved.chain
    if chain.clock == "continuous" and chain.horizon < MANY_CYCLES * max(chain.cycles, default=0):
        document["warnings"].append(
            f"The horizon holds fewer than {MANY_CYCLES} order cycles, so the winner may only suit "
            "where the run stops. Lengthen it."
        )
    if len(tried) >= budget:
        document["warnings"].append(
            f"The search stopped at {budget} evaluations. --evaluations allows more."
        )
    runs = zip(("tuned", "scenario's own"), finals, (winner, first), strict=True)
    samples = {name: Sample(run.chain, run.seed, outcome) for name, run, outcome in runs}
    return document | {"conclusion": conclude_tuning(document)}, samples
