"""Gymnasium environments: the action is an agent's order, and the reward its profit."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box, Space
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from stockpact.analysis.memory import check_model
from stockpact.analysis.study import Study
from stockpact.arrays import Array, Mask, varies
from stockpact.errors import InputError, near_miss
from stockpact.policies.rhythms import dated_cycle, longest_gap
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.periods.steering import Observer, SteeredRun, orders_by_source
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes

Info = dict[str, Any]

_FAR = 1e18
"""Gymnasium wants finite bounds."""


@dataclass(frozen=True)
class Arena:
    """A solved case, and the agent whose place a learner takes."""

    chain: Chain
    agent: str
    seed: int

    @staticmethod
    def of(scenario: CheckedScenario, agent: str, replications: int) -> "Arena":
        """For the scenario's only case."""
        (case,) = scenario.built.values()
        with scenario.located():
            if case.chain.clock != "periods":
                raise InputError('an environment steps by period, so it needs "periods"', "clock")
            if agent not in case.chain.agents:
                hint = near_miss(str(agent), case.chain.agents)
                raise InputError(f"unknown agent '{agent}'. {hint}", "agent")
        (solved,) = Study.solve(scenario, simulating=True).solved.values()
        check_model(solved.chain, replications)
        return Arena(solved.chain, agent, case.seed)

    @property
    def sites(self) -> list[Site]:
        return self.chain.agents[self.agent]

    @cached_property
    def observers(self) -> list[Observer]:
        chain = self.chain
        repeats = all(
            (site.demand is None or site.demand.stationary) and not varies(*site.rates)
            for site in chain.sites
        )
        cycle = dated_cycle(chain) if repeats else chain.periods + 1
        return [Observer.of(chain, site, cycle) for site in self.sites]

    def largest_order(self, site: Site) -> float:
        """Generous, for sampling. Larger orders are placed all the same."""
        flow = float(self.chain.throughput(site).max())
        cover = site.lead_time.mean + longest_gap(site) + 1
        timing = self.chain.timings[site.id]
        lots = [timing.lot, site.min_order, site.order_multiple, site.policy.opening_stock()]
        lots += [step.start for step in site.price_breaks]
        return min(float(np.max(site.order_limit)), 2 * max(flow * cover, *lots)) or 1.0


class _Episodes:
    """What both environments share. Episodes are the scenario's replications, in turn."""

    def __init__(self, arena: Arena, lanes: int) -> None:
        self._arena, self._lanes = arena, lanes
        self._seed, self._next = arena.seed, 0
        self._run: SteeredRun | None = None
        self._orders: list[Array] = []
        """Those of this episode, from which a copy plays it again."""
        self.observation_names = [
            f"{site.product}.{name}" if site.product else name
            for site, observer in zip(arena.sites, arena.observers, strict=True)
            for name in observer.names
        ]
        self.action_names = [
            ".".join(filter(None, (site.product, "order", source)))
            for site in arena.sites
            for source in (site.sources if orders_by_source(site) > 1 else [""])
        ]

    def __getstate__(self) -> Info:
        """The engine's arrays are views of one another, which a copy would tear apart."""
        return vars(self) | {"_run": self._run is not None}

    def __setstate__(self, state: Info) -> None:
        vars(self).update(state, _run=None, _orders=[])
        if state["_run"]:
            self._next -= self._lanes
            self._begin(None, None)
            for orders in state["_orders"]:
                self._advance(orders)

    def observe(self, state: State, product: str = "") -> Array:
        """The observations of a policy's `state`, a row a replication."""
        for site, observer in zip(self._arena.sites, self._arena.observers, strict=True):
            if site.product == product:
                return observer(state)
        products = ", ".join(site.product for site in self._arena.sites)
        raise InputError(f"must be one of the agent's: {products or 'none'}", "product")

    def _spaces(self) -> tuple[Space[Any], Space[Any]]:
        arena = self._arena
        most = [arena.largest_order(s) for s in arena.sites for _ in range(orders_by_source(s))]
        return (
            Box(-_FAR, _FAR, (len(self.observation_names),), np.float64),
            Box(np.zeros(len(most)), np.array(most), dtype=np.float64),
        )

    def _begin(self, seed: int | None, options: Info | None) -> Array:
        if options:
            raise InputError(f"this environment takes none, not {', '.join(options)}", "options")
        if seed is not None:
            self._seed, self._next = seed, 0
        self._end()
        lanes = Lanes(self._seed, self._next, self._lanes)
        self._run = SteeredRun(self._arena.chain, self._arena.agent, lanes)
        self._next += self._lanes
        return self._observations(self._run)

    def _observations(self, run: SteeredRun) -> Array:
        pairs = zip(self._arena.observers, run.points, strict=True)
        return np.hstack([observer(point.state) for observer, point in pairs])

    def _advance(self, actions: object) -> tuple[Array, Array, bool]:
        if self._run is None or not self._run.running:
            raise InputError("no episode is under way. Call reset() first.", "step")
        shape = self._lanes, len(self.action_names)
        try:
            orders = np.array(actions, dtype=float).reshape(shape)
        except (TypeError, ValueError):
            names = ", ".join(self.action_names)
            raise InputError(
                f"must hold {names} for each of {shape[0]} replications", "action"
            ) from None
        if not np.isfinite(orders).all():
            raise InputError("must be finite, and has NaN or infinity", "action")
        self._orders.append(orders)
        rewards = self._run.step(orders.T.copy())
        return self._observations(self._run), rewards, not self._run.running

    def _end(self) -> None:
        if self._run is not None:
            self._run.release()
        self._run, self._orders = None, []


class StockEnv(_Episodes, gymnasium.Env[Array, Array]):
    """One replication an episode."""

    def __init__(self, arena: Arena) -> None:
        super().__init__(arena, 1)
        self.observation_space, self.action_space = self._spaces()
        self.spec = EnvSpec("stockpact/Stock-v0", partial(StockEnv, arena))

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        super().reset(seed=seed)
        (observation,) = self._begin(seed, options)
        return observation, self._info(observation)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, Info]:
        (observation,), (reward,), over = self._advance(action)
        return observation, float(reward), False, over, self._info(observation)

    def _info(self, observation: Array) -> Info:
        return dict(zip(self.observation_names, observation.tolist(), strict=True))

    def close(self) -> None:
        self._end()


class StockVectorEnv(_Episodes, VectorEnv[Array, Array, Any]):
    """Many replications as the lanes of one run. All their episodes end together."""

    metadata: ClassVar[Info] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(self, arena: Arena, replications: int) -> None:
        super().__init__(arena, replications)
        self.num_envs = replications
        self.single_observation_space, self.single_action_space = self._spaces()
        self.observation_space = batch_space(self.single_observation_space, replications)
        self.action_space = batch_space(self.single_action_space, replications)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        super().reset(seed=seed)
        observations = self._begin(seed, options)
        return observations, self._info(observations)

    def step(self, actions: Array) -> tuple[Array, Array, Mask, Mask, Info]:
        if self._run is not None and not self._run.running:
            observations, rewards, over = self._begin(None, None), np.zeros(self.num_envs), False
        else:
            observations, rewards, over = self._advance(actions)
        ended, cut = np.zeros(self.num_envs, dtype=bool), np.full(self.num_envs, over)
        return observations, rewards, ended, cut, self._info(observations)

    def _info(self, observations: Array) -> Info:
        info: Info = dict(zip(self.observation_names, observations.T, strict=True))
        # Gymnasium marks the environments for which a key holds.
        return info | dict.fromkeys(
            (f"_{name}" for name in info), np.ones(self.num_envs, dtype=bool)
        )

    def close_extras(self, **_: Any) -> None:
        self._end()
