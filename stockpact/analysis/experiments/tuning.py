"""The `tune` command: searching a policy's parameters by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome, mean_gain
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.provenance import Sample, Samples
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.experiments import Choice, Trial, TuneResults
from stockpact.analysis.search import rounds
from stockpact.analysis.search.pattern import Point, Score
from stockpact.analysis.search.responses import pinned
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError, StockpactError, near_miss
from stockpact.policies.dials import dials_of
from stockpact.policies.protocols import USUAL_REPLICATIONS, Joint, default_replications
from stockpact.policies.solving import solve_chain
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.sim.chain.site import Site

_FRESH = 2**32
"""Added to the seed for the final evaluation, since the winner is lucky on its own numbers."""
_MOST_DIALS = 8
_CLOSE_WORK = 5 * 10**6
"""Replications × steps that one trial of the close round may take."""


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


class _Tuner:
    def __init__(self, scenario: CheckedScenario, request: Request, runner: Runner) -> None:
        self.request = request
        self.name = scenario.cases[0]
        self.study = Study.solve(scenario.changed({}, [self.name]), simulating=True, runner=runner)
        self.case = self.study.cases[self.name]
        self.solved = self.study.solved[self.name]
        self.site = site = self._site()
        dials = {dial.name: dial for dial in dials_of(self.solved.chain, site)}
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
        usual = "chain" if self.case.chain.control == "centralized" else "agent"
        objective = request.objective or usual
        self.whose = site.name if objective == "agent" else None
        self.base = replace(Simulation.of(self.case, self.solved, thrift=3), precision=None)

    def _site(self) -> Site:
        agents, agent, product = self.solved.chain.agents, self.request.agent, self.request.product
        if agent not in agents:
            raise InputError(f"unknown agent '{agent}'. {near_miss(agent, agents)}", "--agent")
        sites = {site.product: site for site in agents[agent]}
        if product is None and (len(sites) == 1 or isinstance(agents[agent][0].policy, Joint)):
            return agents[agent][0]
        if product not in sites:
            raise InputError(
                f"name one of {agent}'s products. {near_miss(product, sites)}", "--product"
            )
        return sites[product]

    def values(self, point: Point) -> dict[str, float]:
        return {d.name: d.value(v) for d, v in zip(self.dials, point, strict=True)}

    def simulation(self, point: Point, searching: bool) -> Simulation | None:
        """The case as if these values stood in its file; None if it would then be refused."""
        scenario, site = self.study.scenario, self.site
        held = {dial.name: dial.start for dial in dials_of(self.solved.chain, site)}
        own = overrides.lookup(
            self.case.document, ["agents", site.name, "products", site.product, "policy"]
        )
        table = own or self.case.document["agents"][site.name]["policy"]
        path = ["agents", site.name]
        if site.product and (own or not isinstance(site.policy, Joint)):
            path += ["products", site.product]
        settings = {overrides.path_to(*path, "policy"): table | held | self.values(point)}
        try:
            case = scenario.build_case(self.name, settings)
            others = {key: own for key, own in self.solved.searched.items() if key != site.id}
            chain = pinned(case.chain, others)
            if searching:
                chain = rounds.on_equal_terms(chain, self.solved.chain)
            solved = solve_chain(chain, case.seed)
            simulation = Simulation.of(case, solved)
        except StockpactError:
            if point == tuple(dial.start for dial in self.dials):
                raise
            return None
        return replace(simulation, replications=self.base.replications, precision=None)

    def service(self, outcome: Outcome, measure: str) -> Estimate | None:
        inside = ("products", self.site.product) if self.request.product else ()
        return outcome.estimate(self.site.name, *inside, measure)

    def choice(self, point: Point, outcome: Outcome) -> Choice:
        cost, profit = outcome.total("cost", self.whose), outcome.total("profit", self.whose)
        net_cost = None if self.whose else outcome.total("net_cost")
        per_time = 1 / self.case.chain.horizon
        return Choice(
            decisions=self.values(point),
            cost=cost,
            profit=profit,
            cost_rate=cost.scaled(per_time),
            profit_rate=profit.scaled(per_time),
            net_cost=net_cost,
            net_cost_rate=net_cost and net_cost.scaled(per_time),
            fill_rate=self.service(outcome, "fill_rate"),
            service_level=self.service(outcome, "service_level"),
        )

    def budget(self) -> int:
        costly = self.base.chain.random and self.base.replications < 100
        return self.request.evaluations or (12 if costly else 100) * len(self.dials)

    def _closer(self) -> int:
        """How many times the replications the close round has. A target needs the most."""
        if not self.base.chain.random or default_replications(self.base.chain) < USUAL_REPLICATIONS:
            return 1
        work = self.base.replications * self.base.chain.steps
        most = 32 if self.request.fill_rate else 4
        return int(np.clip(_CLOSE_WORK // work, 1, most))

    def search(self, runner: Runner) -> tuple[rounds.Found, list[Trial]]:
        """The winner, and the last trial of each point that could be simulated."""
        budget, spent, closer = self.budget(), 0, self._closer()
        trials: dict[Point, Trial] = {}

        def scores(asked: rounds.Points[None], close: bool) -> rounds.Scores[None]:
            nonlocal spent
            points = asked[None]
            count = self.base.replications * (closer if close else 1)
            simulations = {
                point: replace(simulation, replications=count)
                for point in points
                if (simulation := self.simulation(point, searching=True))
            }
            # The two final evaluations take their share of the progress too.
            part = runner.within(spent / (budget + 2), len(points) / (budget + 2))
            outcomes = part.simulate(list(simulations.values()))
            spent += len(points)
            found = dict.fromkeys(points, rounds.REFUSED)
            for point, outcome in zip(simulations, outcomes, strict=True):
                filled, target = self.service(outcome, "fill_rate"), self.request.fill_rate
                found[point] = rounds.score_of(outcome, self.whose, filled, target, close)
                trials[point] = _trial(self.choice(point, outcome), found[point])
            return {None: list(found.values())}

        found = rounds.search(
            {None: self.dials}, scores, budget, closer > 1, runner.pace("the tuning")
        )
        return found[None], list(trials.values())

    def final(self, point: Point) -> Simulation:
        """A point that has been simulated already, on fresh random numbers."""
        simulation = self.simulation(point, searching=False)
        assert simulation is not None
        return replace(
            simulation, seed=simulation.seed + _FRESH, precision=self.case.table.precision
        )

    def warnings(self, winner: rounds.Found) -> list[str]:
        found = list(self.study.scenario.warnings)
        if winner.score.shortfall:
            found.append("No parameters that were tried reach the fill-rate target.")
        if winner.evaluations >= self.budget():
            found.append(
                f"The search stopped at {self.budget()} evaluations. --evaluations allows more."
            )
        return found


def _trial(choice: Choice, score: Score) -> Trial:
    return Trial(
        decisions=choice.decisions,
        cost_rate=choice.cost_rate,
        profit_rate=choice.profit_rate,
        net_cost_rate=choice.net_cost_rate,
        fill_rate=choice.fill_rate,
        meets_target=not score.shortfall,
    )


def tune(
    scenario: CheckedScenario, request: Request, runner: Runner
) -> tuple[TuneResults, Samples]:
    with scenario.located():
        tuner = _Tuner(scenario, request, runner)
        winner, trials = tuner.search(runner)
        start, best = tuple(dial.start for dial in tuner.dials), winner.best
        tuned_run, own_run = tuner.final(best), tuner.final(start)
        budget = tuner.budget()
        last_part = runner.within(budget / (budget + 2), 2 / (budget + 2))
        tuned, own = last_part.simulate([tuned_run, own_run])
    gain = mean_gain(tuner.whose, tuned, own)
    opening = replace(
        header(tuner.study.scenario, "tune"),
        replications=tuned.replications,
        warnings=tuner.warnings(winner),
    )
    results = TuneResults(
        **vars(opening),
        case=tuner.name,
        agent=request.agent,
        objective="agent" if tuner.whose else "chain",
        target_fill_rate=request.fill_rate,
        tuned=tuner.choice(best, tuned),
        analytic=tuner.choice(start, own),
        gain_rate=gain.scaled(1 / tuner.case.chain.horizon),
        trials=trials,
    )
    samples = {
        "tuned": Sample(tuned_run.chain, tuned_run.seed, tuned),
        "scenario's own": Sample(own_run.chain, own_run.seed, own),
    }
    return results, samples
