"""The possible deals of a negotiation with `over`: each solved like a case, and simulated."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from stockpact.analysis import memory, sections
from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.search.deciding import decide
from stockpact.analysis.starts import Start
from stockpact.errors import StockpactError
from stockpact.policies.solving import Solved
from stockpact.scenarios import overrides, possible_deals
from stockpact.scenarios.idle.paths import is_decision
from stockpact.scenarios.scenario import Case, CheckedScenario
from stockpact.sim.bargaining import Protocol, Terms


@dataclass(eq=False)
class Prospect:
    """A case with some terms applied, and all that the agents then decide."""

    case: Case
    solved: Solved
    terms: Terms

    @cached_property
    def analytic(self) -> Analytic:
        return sections.analytic(self.solved)


def name_of(terms: Terms) -> str:
    """What the parties call a deal."""
    return ", ".join(f"{path.removeprefix('agents.')} = {value}" for path, value in terms.items())


def prospect(scenario: CheckedScenario, name: str, terms: Terms, runner: Runner) -> Prospect:
    case = scenario.build_case(name, terms)
    possible_deals.check_outline(case.chain, scenario.built[name].chain)
    return Prospect(case, decide(case.chain, case.seed, runner), terms)


def possible(scenario: CheckedScenario, protocol: Protocol, runner: Runner) -> dict[str, Prospect]:
    """By name. Terms that cannot be run are left out, with a warning."""
    second, combinations = protocol.between[1], protocol.combinations()
    memory.check_cases([scenario.built[second].chain] * len(combinations))
    found, failed = {}, {}
    pace = runner.pace("solving the possible deals")
    for count, terms in enumerate(combinations, 1):
        try:
            found[name_of(terms)] = prospect(scenario, second, terms, runner)
        except StockpactError as error:
            failed[name_of(terms)] = error
        pace(count / len(combinations))
    if failed:
        name, first = next(iter(failed.items()))
        if not found:
            raise possible_deals.none_possible(first)
        key = (first.key or "").removeprefix(f"cases.{second}.")
        scenario.warn(
            f"{len(failed)} of the {len(combinations)} possible deals cannot run, and are left "
            f"out. With {name}, {key}: {first.message}"
        )
    return found


def under_one_planner(
    scenario: CheckedScenario, outcome: Prospect, runner: Runner
) -> Prospect | None:
    """The same chain, centralized. None if its policies cannot be planned together."""
    # A level that the terms fix would tie the planner's hands.
    terms = {p: v for p, v in outcome.terms.items() if not is_decision(tuple(overrides.steps(p)))}
    try:
        return prospect(scenario, outcome.case.name, terms | {"control": "centralized"}, runner)
    except StockpactError:
        return None


@dataclass(frozen=True)
class Trials:
    """Simulates prospects on the same random numbers, and from the same start."""

    runner: Runner
    start: Start
    seed: int
    replications: int
    """1 if nothing was random in the cases."""

    def of(self, prospects: Iterable[Prospect]) -> dict[Prospect, Outcome]:
        runs = {}
        for each in prospects:
            run = Simulation.of(each.case, each.solved)
            shared = run.chain.random and self.replications > 1
            runs[each] = replace(
                run,
                chain=self.start.imposed_on(run.chain) or run.chain,
                seed=self.seed,
                replications=self.replications if shared else run.replications,
                precision=None,
            )
        return dict(zip(runs, self.runner.simulate(list(runs.values())), strict=True))
