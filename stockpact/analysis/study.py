"""The main job: solve every case, simulate it, validate it, and negotiate."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from stockpact.analysis import deals, sections
from stockpact.analysis.montecarlo import warmup
from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import Estimate, mean_of
from stockpact.analysis.montecarlo.runner import Runner, Simulation, reach
from stockpact.analysis.record import Sample
from stockpact.analysis.sections import FORMAT, Document
from stockpact.analysis.validation import validate
from stockpact.errors import StockpactError
from stockpact.policies.solving import Solved, solve_chain
from stockpact.reports.conclusion import conclude
from stockpact.scenarios.overrides import path_to
from stockpact.scenarios.scenario import Case, CheckedScenario, free_shortage_warning


@dataclass
class Study:
    """A scenario's solved cases, and their outcomes once they are simulated."""

    scenario: CheckedScenario
    cases: dict[str, Case]
    solved: dict[str, Solved]
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    margins: dict[tuple[str, str, str], Estimate] = field(default_factory=dict)
    """Profit against a policy's yardsticks, by case, agent and figure."""
    failed: dict[str, str] = field(default_factory=dict)
    """Why a case has no plan, in a study that goes on without it."""

    @staticmethod
    def solve(
        scenario: CheckedScenario,
        sensitivity: bool = False,
        simulating: bool = False,
        tolerant: bool = False,
    ) -> "Study":
        study = Study(scenario, scenario.built, {})
        for name, case in scenario.built.items():
            try:
                with scenario.located(name):
                    study.solved[name] = solve_chain(case.chain, case.seed, sensitivity)
            except StockpactError as error:
                if not tolerant:
                    raise
                study.failed[name] = f"{error.key}: {error.message}"
        if simulating and (settings := study._warmups()):
            return Study.solve(scenario.changed(settings), sensitivity, False, tolerant)
        return study

    def _warmups(self) -> Document:
        """Overrides for "auto". All such cases get the longest, so that they share their demand."""
        names = [name for name in self.solved if self.cases[name].table.warmup is None]
        endless = [
            n
            for n in names
            if not any(s.demand and s.demand.length for s in self.cases[n].chain.sites)
        ]
        if len(endless) < len(names):
            self.scenario.warn('A demand series has no steady state, so warmup = "auto" means 0.')
        with self.scenario.located():
            longest = max(
                (warmup.pilot(self.solved[n].chain, self.cases[n].seed) for n in endless), default=0
            )
        if "cases" not in self.scenario.document:
            return {"warmup": longest} if endless else {}
        return {path_to("cases", name, "warmup"): longest for name in endless}

    def simulate(self, runner: Runner) -> None:
        with self.scenario.located():
            simulations = [
                Simulation.of(self.cases[name], solved) for name, solved in self.solved.items()
            ]
            self.outcomes = dict(zip(self.solved, runner.simulate(simulations), strict=True))

    def measure_yardsticks(self, runner: Runner) -> None:
        """Simulate the variants that policies ask to be compared with, on the same numbers."""
        for name, outcome in self.outcomes.items():
            case = self.cases[name]
            for agent, sites in case.chain.agents.items():
                for figure, changes, better in sites[0].policy.yardsticks():
                    variant = {s.id: {"policy": s.policy.model_copy(update=changes)} for s in sites}
                    simulation = Simulation.of(
                        case, solve_chain(case.chain.changed(variant), case.seed)
                    )
                    (other,) = runner.simulate(
                        [replace(simulation, replications=outcome.replications, precision=None)]
                    )
                    lead = difference("profit", agent, outcome, other)
                    self.margins[name, agent, figure] = mean_of(
                        -lead if better else lead, outcome.exact
                    )

    def case_sections(self, validating: bool = True) -> Document:
        found: Document = {}
        for name, case in self.cases.items():
            if name in self.failed:
                found[name] = {
                    "control": case.chain.control,
                    "analytic": sections.infeasible(self.failed[name]),
                }
                continue
            solved = self.solved[name]
            chain = solved.chain
            analytic = sections.analytic(solved)
            found[name] = {"control": chain.control, "analytic": analytic}
            if outcome := self.outcomes.get(name):
                simulated = sections.simulated(outcome, chain.horizon)
                found[name] |= {"replications": outcome.replications, "simulated": simulated}
                if validating:
                    count, tolerance = outcome.replications, case.table.tolerance
                    found[name]["validation"] = validate(analytic, simulated, count, tolerance)
        for (name, agent, figure), estimate in self.margins.items():
            found[name]["simulated"]["agents"][agent][figure] = estimate
        return found

    def body(self) -> Document:
        """The cases, their comparisons and the negotiation."""
        body: Document = {"cases": self.case_sections()}
        if self.outcomes:
            body["comparisons"] = sections.comparisons(self.outcomes)
        protocol, body["negotiation"] = self.scenario.protocol, None
        if protocol and set(protocol.between) <= set(self.solved):
            body["negotiation"] = deal = deals.settle(protocol, self.solved, body["cases"])
            if deal and self.outcomes:
                deal |= deals.under_noise(
                    deal, self.solved[deal["between"][0]].chain, self.outcomes
                )
        return body

    def warnings(self) -> list[str]:
        found = list(self.scenario.warnings)
        for name, outcome in self.outcomes.items():
            if reach(outcome) > (self.cases[name].table.precision or math.inf):
                found.append(
                    f"Case '{name}' met the size limit at a precision of {reach(outcome):.2g}."
                )
            for site in self.solved[name].chain.sites:
                short = outcome.estimate(site.name, "units_short")
                if short and short["mean"] > 1e-6 and (warning := free_shortage_warning(site)):
                    found.append(warning)
        return list(dict.fromkeys(found))

    def samples(self) -> dict[str, Sample]:
        return {
            name: Sample(self.solved[name].chain, self.cases[name].seed, outcome)
            for name, outcome in self.outcomes.items()
        }

    def document(self) -> Document:
        document = header(self.scenario, "run" if self.outcomes else "solve") | self.body()
        counts = [outcome.replications for outcome in self.outcomes.values()]
        document |= {"replications": max(counts, default=0), "warnings": self.warnings()}
        return document | {"conclusion": conclude(document)}


def header(scenario: CheckedScenario, command: str) -> Document:
    """What every command's document starts with."""
    first = next(iter(scenario.built.values()))
    return {
        "format": FORMAT,
        "command": command,
        "name": scenario.name,
        "seed": first.seed,
        "replications": 0,
        "clock": first.chain.clock,
        "horizon": first.chain.horizon,
        "warmup": first.chain.warmup,
        "priced": any(np.any(site.price) for site in first.chain.sites),
        "markets": list(dict.fromkeys(site.name for site in first.chain.sites if site.demand)),
        "notes": list(scenario.notes),
        "warnings": list(scenario.warnings),
    }
