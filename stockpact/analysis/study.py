"""The main job: solve every case, simulate it, validate it, and negotiate."""

from dataclasses import dataclass, field

import numpy as np

from stockpact.analysis import deals, sections
from stockpact.analysis.batches import Outcome, difference
from stockpact.analysis.conclusion import conclude
from stockpact.analysis.estimates import Estimate, mean_of
from stockpact.analysis.runner import Runner, Simulation
from stockpact.analysis.sections import Document
from stockpact.analysis.validation import validate
from stockpact.policies.solving import Solved, solve_chain
from stockpact.scenarios.scenario import Case, Scenario, free_shortage_warning

FORMAT = 1
"""The version of the results document."""


@dataclass
class Study:
    """A scenario's solved cases, and their outcomes once they are simulated."""

    scenario: Scenario
    cases: dict[str, Case]
    solved: dict[str, Solved]
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    margins: dict[tuple[str, str, str], Estimate] = field(default_factory=dict)
    """Profit against a policy's yardsticks, by case, agent and figure."""

    @staticmethod
    def solve(scenario: Scenario, sensitivity: bool = False) -> "Study":
        solved = {}
        for name, case in scenario._cases.items():
            with scenario._located(name):
                solved[name] = solve_chain(case.chain, case.seed, sensitivity)
        return Study(scenario, scenario._cases, solved)

    def simulations(self) -> list[Simulation]:
        return [Simulation.of(self.cases[name], s.chain) for name, s in self.solved.items()]

    def simulate(self, runner: Runner) -> None:
        with self.scenario._located():
            self.outcomes = dict(zip(self.solved, runner.simulate(self.simulations()), strict=True))

    def measure_yardsticks(self, runner: Runner) -> None:
        """Simulate the variants that policies ask to be compared with, on the same numbers."""
        for name, outcome in self.outcomes.items():
            case = self.cases[name]
            for agent, sites in case.chain.agents.items():
                for figure, changes, better in sites[0].policy.yardsticks():
                    variant = {s.id: {"policy": s.policy.model_copy(update=changes)} for s in sites}
                    chain = solve_chain(case.chain.changed(variant), case.seed).chain
                    (other,) = runner.simulate([Simulation(chain, case.seed, outcome.replications)])
                    lead = difference("profit", agent, outcome, other)
                    self.margins[name, agent, figure] = mean_of(
                        -lead if better else lead, outcome.exact
                    )

    def case_sections(self) -> Document:
        found: Document = {}
        for name, solved in self.solved.items():
            chain = solved.chain
            analytic = sections.analytic(solved)
            found[name] = {"control": chain.control, "analytic": analytic}
            if outcome := self.outcomes.get(name):
                simulated = sections.simulated(outcome, chain.horizon)
                tolerance = self.cases[name].table.tolerance
                rows = validate(analytic, simulated, outcome.replications, tolerance)
                found[name] |= {
                    "replications": outcome.replications,
                    "simulated": simulated,
                    "validation": rows,
                }
        for (name, agent, figure), estimate in self.margins.items():
            found[name]["simulated"]["agents"][agent][figure] = estimate
        return found

    def body(self) -> Document:
        """The cases, their comparisons and the negotiation."""
        body: Document = {"cases": self.case_sections()}
        if self.outcomes:
            body["comparisons"] = sections.comparisons(self.outcomes)
        protocol, body["negotiation"] = self.scenario._protocol, None
        if protocol and set(protocol.between) <= set(self.solved):
            body["negotiation"] = deal = deals.settle(protocol, self.solved, body["cases"])
            if deal and self.outcomes:
                deal |= deals.under_noise(
                    deal, self.solved[deal["between"][0]].chain, self.outcomes
                )
        return body

    def warnings(self) -> list[str]:
        found = list(self.scenario._warnings)
        for name, outcome in self.outcomes.items():
            for site in self.solved[name].chain.sites:
                short = outcome.estimate(site.name, "units_short")
                if short and short["mean"] > 1e-6 and (warning := free_shortage_warning(site)):
                    found.append(warning)
        return list(dict.fromkeys(found))

    def header(self, command: str) -> Document:
        first = next(iter(self.cases.values()))
        counts = [outcome.replications for outcome in self.outcomes.values()]
        return {
            "format": FORMAT,
            "command": command,
            "name": self.scenario.name,
            "seed": first.seed,
            "replications": max(counts, default=0),
            "clock": first.chain.clock,
            "horizon": first.chain.horizon,
            "priced": any(np.any(site.price) for site in first.chain.sites),
            "markets": list(dict.fromkeys(s.name for s in first.chain.sites if s.demand)),
            "warnings": self.warnings(),
        }

    def document(self) -> Document:
        document = self.header("run" if self.outcomes else "solve") | self.body()
        return document | {"conclusion": conclude(document)}
