"""The `tune` command: searching a policy's parameters by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from stockpact.analysis.montecarlo import seeds
from stockpact.analysis.montecarlo.batches import Outcome, mean_gain
from stockpact.analysis.montecarlo.effort import is_costly
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.provenance import Sample, Samples
from stockpact.analysis.records.estimate import Estimate, point
from stockpact.analysis.records.experiments import Choice, Trial, TuneResults
from stockpact.analysis.search.asking import Reading
from stockpact.analysis.search.bench import Bench, ladder_for
from stockpact.analysis.search.party import Party
from stockpact.analysis.search.scores import Found, Judge, Limit, limits_for, place_of
from stockpact.analysis.search.worlds import Values, as_expected, on_equal_terms, with_findings
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError, StockpactError, near_miss
from stockpact.policies.dials import Dial, dials_of, held_values, tunable
from stockpact.policies.protocols import Joint, Searchable
from stockpact.policies.run_in import backlog_warnings, with_run_in
from stockpact.policies.solving import solve_chain
from stockpact.policies.targets import targets_of
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.sim.chain.site import Site, SiteId

_MOST_DIALS = 8
"""At one site."""
_SETTINGS_A_DIAL, _IF_SLOW, _IF_COSTLY = 1000, 100, 12


@dataclass(frozen=True)
class Request:
    agent: str | None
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
        if self.objective == "agent" and self.agent is None:
            raise InputError("needs --agent, to say whose profit counts", "--objective")
        if self.evaluations is not None and not 1 <= self.evaluations <= 100_000:
            raise InputError("must be from 1 to 100,000", "--evaluations")


class _Tuner:
    def __init__(self, scenario: CheckedScenario, request: Request, runner: Runner) -> None:
        self.request = request
        self.name = scenario.cases[0]
        self.study = Study.solve(scenario.changed({}, [self.name]), simulating=True, runner=runner)
        self.case = self.study.cases[self.name]
        self.solved = self.study.solved[self.name]
        self.sites = self._sites()
        self.dials = self._dials()
        usual = "chain" if self.case.chain.control == "centralized" else "agent"
        self.whose = request.agent if (request.objective or usual) == "agent" else None
        self.base = replace(Simulation.of(self.case, self.solved, thrift=3), precision=None)
        self.judge = Judge(frozenset(self.dials), self.whose, self._limits())
        self.trials: dict[tuple[float, ...], Trial] = {}
        """The last of each setting."""
        self.bench = self._bench(runner)

    def _sites(self) -> list[Site]:
        agents, agent, product = self.solved.chain.agents, self.request.agent, self.request.product
        if agent is not None and agent not in agents:
            raise InputError(f"unknown agent '{agent}'. {near_miss(agent, agents)}", "--agent")
        sites = agents[agent] if agent is not None else list(self.solved.chain.sites)
        products = dict.fromkeys(site.product for site in sites)
        one_policy = len(sites) == 1 or isinstance(sites[0].policy, Joint)
        if product is None and (agent is None or one_policy):
            return [s for s in sites if s is agents[s.name][0] or not isinstance(s.policy, Joint)]
        if product not in products:
            whose = f"{agent}'s" if agent else "the"
            raise InputError(
                f"name one of {whose} products. {near_miss(product, products)}", "--product"
            )
        return [site for site in sites if site.product == product]

    def _dials(self) -> dict[SiteId, list[Dial]]:
        names = self.request.parameters
        known = dict.fromkeys(name for site in self.sites for name in tunable(site.policy))
        for name in names or ():
            if name not in known:
                raise InputError(
                    f"unknown parameter '{name}'. {near_miss(name, known)}", "--parameter"
                )
        dials = {site.id: dials_of(self.solved.chain, site, names) for site in self.sites}
        if not any(dials.values()):
            if self.request.agent is None:
                raise InputError("no policy here has a numeric parameter to tune", "agents")
            raise InputError(
                "has no numeric parameter to tune. Name another agent.",
                f"{self.sites[0].key}.policy",
            )
        if max(map(len, dials.values())) > _MOST_DIALS:
            raise InputError(
                f"at most {_MOST_DIALS} can be tuned at once. Name some.", "--parameter"
            )
        return {key: own for key, own in dials.items() if own}

    def _serving(self) -> list[Site]:
        """Those whose service is reported, and held to `--fill-rate`."""
        if self.request.agent is not None:
            return self.sites
        sellers = (site for site in self.solved.chain.sites if site.demand)
        return [site for site in sellers if self.request.product in (None, site.product)]

    def _place(self, site: Site) -> SiteId:
        whole_agent = self.request.agent is not None and self.request.product is None
        return (site.name, "") if whole_agent else site.id

    def _limits(self) -> tuple[Limit, ...]:
        written = (self.case.chain.site(*key) for key in self.dials)
        limits = [limit for site in written for limit in limits_for(site, targets_of(site))]
        if share := self.request.fill_rate:
            limits += [
                Limit(site.id, "fill_rate", (share,), place=place_of(self._place(site)))
                for site in self._serving()
            ]
        return tuple(limits)

    def _bench(self, runner: Runner) -> Bench:
        chain, count = self.solved.chain, sum(map(len, self.dials.values()))
        world, first = on_equal_terms(chain, chain), self.base.replications
        # Rules that all stand still but for their dials need no solving anew.
        quick = self.request.agent is None and chain.clock == "periods"
        quick = quick and all(
            isinstance(site.policy, Searchable)
            if site.id in self.dials
            else not tunable(site.policy)
            for site in chain.sites
        )
        most = _SETTINGS_A_DIAL if quick else _IF_SLOW * count
        if is_costly(chain):
            most = _IF_COSTLY
        bench = Bench(
            world=with_run_in(as_expected(chain, calm=False) if quick else world),
            by_site=self.dials,
            seed=self.case.seed,
            runner=runner.within(0, 0.9),
            ladder=[],
            budget=self.request.evaluations or most * min(count, _MOST_DIALS),
            origin=self.base.origin,
            rebuild=None if quick else self._searching,
            watch=self._note,
            what="the tuning",
        )
        bench.ladder = ladder_for(bench.world, None if quick else first)
        return bench

    def _searching(self, values: Values) -> Simulation | None:
        try:
            return self.simulation(values, searching=True)
        except StockpactError:
            if values == self.bench.values({}):
                raise
            return None

    def simulation(self, values: Values, searching: bool) -> Simulation:
        """The case as if these values stood in its file."""
        settings = dict(self._policy_table(key, own) for key, own in values.items())
        case = self.study.scenario.build_case(self.name, settings)
        chain = with_findings(case.chain, self.solved, but=values)
        if searching:
            chain = on_equal_terms(chain, self.solved.chain)
        simulation = Simulation.of(case, solve_chain(chain, case.seed))
        return replace(simulation, replications=self.base.replications, precision=None)

    def _policy_table(self, key: SiteId, values: dict[str, float]) -> tuple[str, dict[str, Any]]:
        site, document = self.solved.chain.site(*key), self.case.document
        own = overrides.lookup(document, ["agents", site.name, "products", site.product, "policy"])
        table = own or document["agents"][site.name]["policy"]
        path = ["agents", site.name]
        if site.product and (own or not isinstance(site.policy, Joint)):
            path += ["products", site.product]
        return overrides.path_to(*path, "policy"), table | held_values(site.policy) | values

    def _decisions(self, values: Values) -> dict[str, Any]:
        if self.request.agent is not None:
            return next(iter(values.values()))
        found: dict[str, Any] = {}
        for (name, product), own in values.items():
            by_product = product and not isinstance(
                self.solved.chain.site(name, product).policy, Joint
            )
            found.setdefault(name, {}).update({product: own} if by_product else own)
        return found

    def _service(self, outcome: Outcome, measure: str) -> Estimate | None:
        """The lowest, where several sites serve the market."""
        seen = (outcome.estimate(*place_of(self._place(s)), measure) for s in self._serving())
        return min(filter(None, seen), key=point, default=None)

    def choice(self, values: Values, outcome: Outcome, horizon: float) -> Choice:
        cost, profit = outcome.total("cost", self.whose), outcome.total("profit", self.whose)
        net_cost = None if self.whose else outcome.total("net_cost")
        return Choice(
            decisions=self._decisions(values),
            cost=cost,
            profit=profit,
            cost_rate=cost.scaled(1 / horizon),
            profit_rate=profit.scaled(1 / horizon),
            net_cost=net_cost,
            net_cost_rate=net_cost and net_cost.scaled(1 / horizon),
            fill_rate=self._service(outcome, "fill_rate"),
            service_level=self._service(outcome, "service_level"),
        )

    def _note(self, values: Values, reading: Reading) -> None:
        assert reading.outcome is not None
        choice = self.choice(values, reading.outcome, self.bench.world.horizon)
        setting = tuple(value for own in values.values() for value in own.values())
        self.trials[setting] = Trial(
            decisions=choice.decisions,
            cost_rate=choice.cost_rate,
            profit_rate=choice.profit_rate,
            net_cost_rate=choice.net_cost_rate,
            fill_rate=choice.fill_rate,
            meets_target=not self.judge(reading).shortfall,
        )

    def final(self, values: Values) -> Simulation:
        """On fresh random numbers."""
        simulation = self.simulation(values, searching=False)
        return replace(
            simulation, seed=simulation.seed + seeds.TUNED, precision=self.case.table.precision
        )

    def warnings(self, winner: Found) -> list[str]:
        found = list(self.study.scenario.warnings)
        for figure in dict.fromkeys(limit.figure for limit in winner.score.missed):
            found.append(
                f"No parameters that were tried reach the {figure.replace('_', '-')} target."
            )
        if self.bench.exhausted:
            found.append(
                f"The search stopped at {self.bench.budget} evaluations. --evaluations allows more."
            )
        return found


def tune(
    scenario: CheckedScenario, request: Request, runner: Runner
) -> tuple[TuneResults, Samples]:
    with scenario.located():
        tuner = _Tuner(scenario, request, runner)
        winner = tuner.bench.run(Party(tuner.bench, tuner.judge).search())
        start, best = tuner.bench.values({}), tuner.bench.values(winner.setting)
        tuned_run, own_run = tuner.final(best), tuner.final(start)
        tuned, own = runner.within(0.9, 0.1).simulate([tuned_run, own_run])
    horizon = tuner.case.chain.horizon
    opening = replace(
        header(tuner.study.scenario, "tune"),
        replications=tuned.replications,
        warnings=tuner.warnings(winner) + backlog_warnings(tuned_run.chain),
    )
    results = TuneResults(
        **vars(opening),
        case=tuner.name,
        agent=request.agent,
        objective="agent" if tuner.whose else "chain",
        target_fill_rate=request.fill_rate,
        tuned=tuner.choice(best, tuned, horizon),
        analytic=tuner.choice(start, own, horizon),
        gain_rate=mean_gain(tuner.whose, tuned, own).scaled(1 / horizon),
        trials=list(tuner.trials.values()),
    )
    samples = {
        "tuned": Sample(tuned_run.chain, tuned_run.seed, tuned),
        "scenario's own": Sample(own_run.chain, own_run.seed, own),
    }
    return results, samples
