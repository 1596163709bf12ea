"""What more or less service would cost, around a target."""

from dataclasses import replace

import numpy as np

from stockpact.analysis.montecarlo.effort import is_costly
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.cases import ServiceCurve, ServicePoint
from stockpact.analysis.search.asking import Ask, Search, side_by_side
from stockpact.analysis.search.bench import Bench, ladder_for
from stockpact.analysis.search.line import line
from stockpact.analysis.search.scores import Judge, Limit, place_of
from stockpact.analysis.search.worlds import as_expected, families
from stockpact.policies.dials import dials_of
from stockpact.policies.run_in import with_run_in
from stockpact.policies.targets import Targets, targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_MOST_CURVES = 4
_MISSES = (6, 3, 1.7, 0.6, 0.3, 0.1)
"""As multiples of what the target allows."""
_MOST_SETTINGS = 150


def service_curves(written: Chain, solved: Chain, seed: int, runner: Runner) -> list[ServiceCurve]:
    """For the first few targets. Only the site's lever moves."""
    if is_costly(solved):
        return []
    targets = [(site, *pair) for site in written.sites for pair in targets_of(site).items()]
    curves: list[ServiceCurve] = []
    for site, figure, target in targets[:_MOST_CURVES]:
        assert isinstance(site.policy, Targets)
        family = next(f for f in families(solved) if site.id in {s.id for s in f.sites})
        dials = dials_of(family, family.site(*site.id), site.policy.lever)
        world = with_run_in(as_expected(family))
        bench = Bench(
            world,
            {site.id: dials},
            seed,
            replace(runner, progress=None, store=None),
            ladder_for(world)[:2],
            _MOST_SETTINGS,
            what="the curve of cost against service",
        )
        agent = None if written.control == "centralized" else site.name
        points = bench.run(_points(bench, site, figure, target, agent))
        curves.append(
            ServiceCurve(
                agent=site.name,
                product=site.product or None,
                figure=figure,
                target=target,
                whose="agent" if agent else "chain",
                points=points,
            )
        )
    return curves


def _points(
    bench: Bench, site: Site, figure: str, target: float, agent: str | None
) -> Search[list[ServicePoint]]:
    place = place_of(site.id)
    ((knob, dial),) = [(knob, dial) for knob, dial in bench.dials.items() if dial.lever]
    lines = []
    for share in (1 - times * (1 - target) for times in _MISSES if times * (1 - target) < 0.9):
        judge = Judge(
            frozenset([site.id]),
            limits=(Limit(site.id, figure, (share,)),),
            loss=lambda outcome: np.array([outcome.mean(*place, "components", "holding")]),
            indifference=0.02,
        )
        lines.append(line(knob, dial, dial.start, dial.step, judge, 0, wide=False))
    found = yield from side_by_side(lines)
    values = sorted({dial.start, *(each.setting[knob] for each in found if not each.score.missed)})
    readings = yield [Ask({knob: value}, len(bench.ladder) - 1) for value in values]
    points, per_time = [], 1 / bench.world.horizon
    for value, (outcome, _, refused) in zip(values, readings, strict=True):
        if outcome and not refused and (service := outcome.estimate(*place, figure)):
            points.append(
                ServicePoint(
                    decisions=bench.values({knob: value})[site.id],
                    service=service,
                    cost_rate=outcome.total("net_cost", agent).scaled(per_time),
                    profit_rate=outcome.total("profit", agent).scaled(per_time),
                    chosen=value == dial.start,
                )
            )
    return points
