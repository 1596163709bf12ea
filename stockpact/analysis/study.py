"""The main job: solve every case, simulate it, validate it, and negotiate."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from stockpact.analysis import deals, memory, ranking, sections
from stockpact.analysis.deal_options import Prospect
from stockpact.analysis.deals_over_terms import TermTalks
from stockpact.analysis.montecarlo import warmup
from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import mean_of
from stockpact.analysis.montecarlo.notice import Notice
from stockpact.analysis.montecarlo.runner import Runner, Simulation, reach
from stockpact.analysis.provenance import Sample, Samples
from stockpact.analysis.records.cases import CaseFigures, RunResults, ServiceCurve, StudyFigures
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.ranking import Ranking
from stockpact.analysis.search.curves import service_curves
from stockpact.analysis.search.deciding import decide
from stockpact.analysis.search.worlds import with_findings
from stockpact.analysis.starts import Start, common, unlike_starts
from stockpact.analysis.validation import validate
from stockpact.errors import StockpactError
from stockpact.policies.planning import MISLEADING
from stockpact.policies.protocols import yardsticks
from stockpact.policies.run_in import backlog_warnings
from stockpact.policies.solving import Solved, solve_chain
from stockpact.scenarios.cautions import free_shortage_warning
from stockpact.scenarios.overrides import path_to
from stockpact.scenarios.scenario import Case, CheckedScenario
from stockpact.scenarios.schema import Table


@dataclass
class Study:
    """A scenario's solved cases, and their outcomes once they are simulated."""

    scenario: CheckedScenario
    cases: dict[str, Case]
    solved: dict[str, Solved]
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    compared: dict[str, Outcome] = field(default_factory=dict)
    """The same, except for cases that had to be run again to start as the others do."""
    margins: dict[tuple[str, str, str], Estimate] = field(default_factory=dict)
    """Profit against a policy's yardsticks, by case, agent and figure."""
    curves: dict[str, list[ServiceCurve]] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    """Why a case has no plan, in a study that goes on without it."""
    runner: Runner | None = None
    """For the possible deals, which are solved only once the agents bargain."""
    agreed: Prospect | None = None
    """The terms that they settled on."""

    @staticmethod
    def solve(
        scenario: CheckedScenario,
        sensitivity: bool = False,
        simulating: bool = False,
        tolerant: bool = False,
        runner: Runner | None = None,
    ) -> "Study":
        """`runner` is for any search by simulation."""
        with scenario.located():
            memory.check_cases(case.chain for case in scenario.built.values())
        study = Study(scenario, scenario.built, {}, runner=runner)
        quiet = replace(runner, progress=None) if runner else Runner(notice=Notice())
        pace = quiet.pace("the solving")
        for count, (name, case) in enumerate(scenario.built.items(), 1):
            try:
                with scenario.located(name):
                    study.solved[name] = decide(case.chain, case.seed, quiet, sensitivity)
            except StockpactError as error:
                if not tolerant:
                    raise
                study.failed[name] = f"{error.key}: {error.message}"
            pace(count / len(scenario.built))
        return study.warmed_up(sensitivity, tolerant, runner) if simulating else study

    def warmed_up(self, sensitivity: bool, tolerant: bool, runner: Runner | None) -> "Study":
        """Solved again with the warm-up that "auto" comes to, if any case asks for that."""
        if settings := self._warmups():
            return Study.solve(
                self.scenario.changed(settings), sensitivity, False, tolerant, runner
            )
        return self

    def _warmups(self) -> Table:
        """Overrides for "auto". All such cases get the longest, so that they share their demand."""
        names = [name for name in self.solved if self.cases[name].table.warmup is None]
        endless = [name for name in names if not _has_series(self.cases[name])]
        if len(endless) < len(names):
            self.scenario.warn('A demand series has no steady state, so warmup = "auto" means 0.')
        with self.scenario.located():
            longest = max(
                (warmup.pilot(self.solved[n].chain, self.cases[n].seed) for n in endless), default=0
            )
        if "cases" not in self.scenario.document:
            return {"warmup": longest} if endless else {}
        return {path_to("cases", name, "warmup"): longest for name in endless}

    def simulate(self, runner: Runner, start: Start | None = None) -> None:
        """`start` is that on which to compare the cases, if not the one that they agree on."""
        self.runner = runner
        with self.scenario.located():
            simulations = [
                Simulation.of(self.cases[name], solved) for name, solved in self.solved.items()
            ]
            self.outcomes = dict(zip(self.solved, runner.simulate(simulations), strict=True))
            start = start or common(self.starts())
            again = {
                name: replace(
                    run, chain=chain, replications=self.outcomes[name].replications, precision=None
                )
                for name, run in zip(self.solved, simulations, strict=True)
                if (chain := start.imposed_on(run.chain))
            }
            outcomes = runner.simulate(list(again.values())) if again else []
            self.compared = self.outcomes | dict(zip(again, outcomes, strict=True))

    def starts(self) -> list[Start]:
        return [Start.of(solved.chain) for solved in self.solved.values()]

    def measure_yardsticks(self, runner: Runner) -> None:
        """Simulate the variants that policies ask to be compared with, on the same numbers."""
        for name, outcome in self.outcomes.items():
            case = self.cases[name]
            chain = with_findings(case.chain, self.solved[name])
            for agent, sites in chain.agents.items():
                for figure, changes, better in yardsticks(sites[0].policy):
                    variant = {s.id: {"policy": s.policy.model_copy(update=changes)} for s in sites}
                    simulation = Simulation.of(case, solve_chain(chain.changed(variant), case.seed))
                    (other,) = runner.simulate(
                        [replace(simulation, replications=outcome.replications, precision=None)]
                    )
                    lead = difference("profit", agent, outcome, other)
                    self.margins[name, agent, figure] = mean_of(
                        -lead if better else lead, outcome.exact
                    )

    def draw_service_curves(self, runner: Runner) -> None:
        for name, solved in self.solved.items():
            case = self.cases[name]
            with self.scenario.located(name):
                self.curves[name] = service_curves(case.chain, solved.chain, case.seed, runner)

    @property
    def searched(self) -> bool:
        return any(solved.by_simulation for solved in self.solved.values())

    def case_figures(self, validating: bool = True) -> dict[str, CaseFigures]:
        return {name: self._case_figures(name, validating) for name in self.cases}

    def _case_figures(self, name: str, validating: bool) -> CaseFigures:
        case = self.cases[name]
        control = case.chain.control
        if name in self.failed:
            return CaseFigures(control=control, analytic=sections.infeasible(self.failed[name]))
        solved = self.solved[name]
        analytic = sections.analytic(solved)
        if name not in self.outcomes:
            return CaseFigures(control=control, analytic=analytic)
        outcome = self.outcomes[name]
        margins: dict[str, dict[str, Estimate]] = {}
        for (measured, agent, figure), estimate in self.margins.items():
            if measured == name:
                margins.setdefault(agent, {})[figure] = estimate
        simulated = sections.simulated(outcome, solved.chain.horizon, margins)
        checks = None
        if validating:
            checks = validate(analytic, simulated, outcome.replications, case.table.tolerance)
        return CaseFigures(
            control=control,
            analytic=analytic,
            replications=outcome.replications,
            simulated=simulated,
            validation=checks,
            service_curves=self.curves.get(name) or None,
        )

    def figures(self) -> StudyFigures:
        cases = self.case_figures()
        return StudyFigures(
            cases=cases,
            comparisons=sections.comparisons(self.outcomes, self.compared)
            if self.outcomes
            else None,
            ranking=self.rank(cases),
            negotiation=self._deal(cases),
        )

    def _deal(self, cases: dict[str, CaseFigures]) -> Deal | None:
        protocol = self.scenario.protocol
        if protocol is None or not set(protocol.between) <= set(self.solved):
            return None
        with self.scenario.located():
            if protocol.over is None:
                return deals.settle(protocol, self.solved, cases, self.compared)
            runner = replace(self.runner, progress=None) if self.runner else Runner()
            talks = TermTalks(self.scenario, protocol, self.prospects(), self.compared, runner)
            deal = talks.settle()
            self.agreed = talks.agreed
            return deal

    def prospects(self) -> dict[str, Prospect]:
        return {name: Prospect(self.cases[name], each, {}) for name, each in self.solved.items()}

    def rank(self, cases: dict[str, CaseFigures]) -> Ranking | None:
        if len(self.solved) < 2:
            return None
        deciders = ranking.deciders_among([self.cases[name].chain for name in self.solved])
        contenders = self.contenders(cases, deciders, groups=10_000)
        return ranking.rank(contenders) if len(contenders) == len(self.solved) else None

    def contenders(
        self, cases: dict[str, CaseFigures], deciders: list[str], groups: int
    ) -> list[ranking.Contender]:
        """The cases that can be ranked: by simulation, or else by a formula that holds."""
        if self.outcomes:
            ongoing = any(outcome.ongoing for outcome in self.outcomes.values())
            return [
                ranking.simulated_contender(
                    name, self.solved[name], outcome, ongoing, deciders, groups
                )
                for name, outcome in self.compared.items()
            ]
        return [
            ranking.analytic_contender(name, solved, cases[name].analytic, deciders)
            for name, solved in self.solved.items()
            if cases[name].analytic.profit is not None and not solved.flaws & MISLEADING
        ]

    def warnings(self) -> list[str]:
        found = list(self.scenario.warnings)
        found += [warning for solved in self.solved.values() for warning in solved.warnings]
        for solved in self.solved.values():
            found += backlog_warnings(solved.chain)
        if self.outcomes:
            found += unlike_starts(self.starts())
        for name, outcome in self.outcomes.items():
            if reach(outcome) > (self.cases[name].table.precision or math.inf):
                found.append(
                    f"Case '{name}' met the size limit at a precision of {reach(outcome):.2g}."
                )
            for site in self.solved[name].chain.sites:
                short = outcome.figure(site.name, "units_short")
                if short.mean > 1e-6 and (warning := free_shortage_warning(site)):
                    found.append(warning)
        return list(dict.fromkeys(found))

    def samples(self) -> Samples:
        return {
            name: Sample(solved.chain, self.cases[name].seed, self.outcomes.get(name))
            for name, solved in self.solved.items()
        }

    def results(self, command: str = "run") -> RunResults:
        figures = self.figures()
        start = replace(
            header(self.scenario, command),
            replications=max((o.replications for o in self.outcomes.values()), default=0),
            warnings=self.warnings(),
        )
        return RunResults(**vars(start), study=figures)


def _has_series(case: Case) -> bool:
    return any(site.demand and site.demand.length for site in case.chain.sites)


def header(scenario: CheckedScenario, command: str) -> Header:
    """The header before anything is simulated."""
    first = next(iter(scenario.built.values()))
    return Header(
        command=command,
        name=scenario.name,
        seed=first.seed,
        replications=0,
        clock=first.chain.clock,
        horizon=first.chain.horizon,
        warmup=first.chain.warmup,
        priced=any(
            np.any(s.price)
            for case in scenario.built.values()
            for s in case.chain.sites
            if s.demand
        ),
        markets=list(dict.fromkeys(site.name for site in first.chain.sites if site.demand)),
        notes=list(scenario.notes),
        warnings=list(scenario.warnings),
    )
