"""The policies that `best` tries on a network problem."""

import numpy as np

from allocgym.baselines.best.race import Entrant
from allocgym.baselines.network.dp import ExactDp
from allocgym.errors import NotApplicable
from allocgym.problems.network.problem import NetworkProblem

ONLINE = {"decomposition": "allocgym.baselines.best.leg_decomposition.LegDecomposition"}
WORK_OF_DECISION, WORK_OF_PROGRAM = 500, 3e5
TUNING_SHARE, WORK_OF_SCENARIO, FEWEST_SCENARIOS = 0.2, 1e7, 3
"""Tuning plays each scenario some forty times, which makes it the dearest fit of all."""


def entrants(problem: NetworkProblem, stock: None, work: float) -> list[Entrant]:
    """The exact program alone if it fits, and else the policies that `work` can pay for."""
    try:
        ExactDp().check(problem)
    except NotApplicable:
        pass
    else:
        return [Entrant("dp", 0)]
    routes, horizon = len(problem.routes.group), problem.horizon
    plain = horizon * (WORK_OF_DECISION + 10 * len(problem.capacities))
    program = WORK_OF_PROGRAM + 1000 * routes
    resolves = int(np.clip(work / 100 / program, 1, 19))
    if problem.flexible.any() or problem.menus.length.max() > 1:
        found = [_availability(problem, work, plain)]
    else:
        found = _by_legs(problem, work, plain)
    by_legs = any(one.policy.startswith(("decomposition", "lagrangian")) for one in found)
    if not by_legs or problem.arrivals.predictors:
        found.append(Entrant(f"fluid-prices:resolves={resolves}", plain + resolves * program))
    return [*found, Entrant("myopic", plain)]


def _availability(problem: NetworkProblem, work: float, plain: float) -> Entrant:
    """The availability policy, tuned on as many episodes as `work` allows, or not at all."""
    per_route = 50 if problem.routes.simple else 200
    each = plain + per_route * problem.horizon * len(problem.routes.group)
    scenarios = int(min(TUNING_SHARE * work / each, work / WORK_OF_SCENARIO))
    options = f"scenarios={scenarios}" if scenarios >= FEWEST_SCENARIOS else "theta=1.5"
    return Entrant(f"availability:{options}", each)


def _by_legs(problem: NetworkProblem, work: float, plain: float) -> list[Entrant]:
    """The policies with a dynamic program for each leg, if those are small enough."""
    horizon, routes = problem.horizon, problem.routes
    seats = np.minimum(problem.capacities, horizon)
    table = horizon * (len(seats) * seats.max() + routes.length.sum())
    each = 6 * horizon * (2 * len(seats) + routes.length.mean() * (40 + seats.mean() / 2))
    found = []
    if 50 * table <= work and 100 * each <= work:
        found.append(Entrant(f"decomposition:scenarios={min(int(work / each), 4000)}", plain))
    if 1000 * table <= work:
        found.append(Entrant("lagrangian:resolves=0", plain))
    if 20_000 * table <= work:
        found.append(Entrant("lagrangian", plain + 100 * table))
    return found
