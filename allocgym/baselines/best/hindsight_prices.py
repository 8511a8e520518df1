"""Prices from hindsight optima of sampled futures, drawn anew for each decision."""

from typing import Any

import numpy as np

from allocgym.arrays import Bools, Floats, Ints, Keys
from allocgym.baselines.matching.forcing import serving_bonus
from allocgym.baselines.matching.priced import PricedPolicy
from allocgym.baselines.spillover.program import program_of
from allocgym.envs.matching.state import MatchingState
from allocgym.envs.spillover.state import SpilloverState
from allocgym.problems import fields
from allocgym.seeds import episode_keys, subkeys
from allocgym.solvers import transport

FIRST_DRAWS, SURE, DOUBT = 6, 1.5, 0.25
"""A choice is settled once it leads by `SURE` standard errors. The errors count one more draw,
which is off by `DOUBT` times the reward, so that a few equal draws prove nothing."""
SHORTFALL = 1e-4
"""With this much less of each resource, a shadow price is the worth of its last unit."""
ENTRIES_AT_ONCE, POOL_ENTRIES, MOST_POOLED = 2**21, 2**22, 4096


class SampledPrices(PricedPolicy):
    """Draw futures until the best action is clear, or up to `scenarios` of them."""

    problem: Any
    entries: float
    """About how many numbers one future takes."""

    def __init__(self, scenarios: int = 96) -> None:
        self.scenarios = fields.integer("scenarios", scenarios, 1, 10**5)

    def draw(self, state: Any, rows: Ints, keys: Keys) -> Floats:
        """The prices in the future of each key, shape (keys.size, resources)."""
        raise NotImplementedError

    def prices(self, state: Any) -> Floats:
        prices = np.zeros(state.stock.shape)
        choosing = np.flatnonzero(state.mask.sum(axis=1) > 1)
        at_once = max(int(ENTRIES_AT_ONCE // (self.entries * self.scenarios / 8)), 1)
        for first in range(0, len(choosing), at_once):
            self._settle(state, choosing[first : first + at_once], prices)
        return prices

    def _settle(self, state: Any, rows: Ints, prices: Floats) -> None:
        own, drawn = state.step_keys(), np.empty((len(rows), 0, state.pass_action))
        while len(rows) and (done := drawn.shape[1]) < self.scenarios:
            more = np.arange(done, min(max(2 * done, FIRST_DRAWS), self.scenarios))
            keys = subkeys(np.repeat(own[rows], len(more)), np.tile(more, len(rows)))
            new = self.draw(state, rows, keys.reshape(len(rows), -1))
            drawn = np.concatenate([drawn, new.reshape(len(rows), len(more), -1)], axis=1)
            prices[rows] = drawn.mean(axis=1)
            unclear = _unclear(state.rewards[rows], state.mask[rows], drawn)
            rows, drawn = rows[unclear], drawn[unclear]


class HindsightPrices(SampledPrices):
    """Charge what the last unit of each resource adds to the hindsight optimum of what may come.

    These are the offline prices of Epstein, Online Decision-Making, section 3.6.1, but solved at
    every arrival, and for the unit that would go rather than for one more.
    """

    def fit(self, problem: Any, stock: Ints, seed: int) -> None:
        super().fit(problem, stock, seed)
        arrivals = problem.arrivals
        self._planning_rewards = problem.rewards + serving_bonus(problem)
        self.entries = sum(problem.rewards.shape) + arrivals.draws

    def draw(self, state: MatchingState, rows: Ints, keys: Keys) -> Floats:
        arrivals = self.problem.arrivals
        demands = arrivals.continuations(state.past(rows), keys).demand(arrivals.type_count)
        supplies = np.repeat(np.maximum(state.stock[rows] - SHORTFALL, 0), keys.shape[1], axis=0)
        return transport.solve_many(self._planning_rewards, supplies, demands, keys.size).prices


class SpilloverHindsightPrices(SampledPrices):
    """Charge what the last unit of each centre saves in the hindsight optimum of what may come.

    A future is a run of sampled days from a random moment of the first, which stands for the rest
    of today.
    """

    def fit(self, problem: Any, stock: Ints, seed: int) -> None:
        super().fit(problem, stock, seed)
        self._program, self.entries = program_of(problem), 8 * len(stock)
        count = int(np.clip(POOL_ENTRIES // (problem.horizon * len(stock)), 1, MOST_POOLED))
        keys = episode_keys(seed, "scenarios", count)
        days = problem.demand.sample(keys, problem.horizon)
        random = np.random.default_rng(int(keys[0]))
        days[:, 0] = random.binomial(days[:, 0], random.random((count, 1)))
        self._totals = np.cumsum(days, axis=1)

    def draw(self, state: SpilloverState, rows: Ints, keys: Keys) -> Floats:
        picks = (keys % np.uint64(len(self._totals))).astype(np.int64)
        demands = self._totals[picks, self.problem.horizon - 1 - state.day[rows, None]]
        supplies = np.repeat(np.maximum(state.stock[rows] - SHORTFALL, 0), keys.shape[1], axis=0)
        return self._program.solve(supplies, demands.reshape(supplies.shape)).prices


def _unclear(rewards: Floats, legal: Bools, drawn: Floats) -> Bools:
    """In which rows some legal action may yet prove better than the leading one."""
    rows, count = np.arange(len(drawn)), drawn.shape[1]
    prices = np.pad(drawn, [(0, 0), (0, 0), (0, 1)])
    earned = np.where(legal, np.pad(rewards, [(0, 0), (0, 1)]), 0)
    means = prices.mean(axis=1)
    nets = np.where(legal, earned - means, -np.inf)
    leader = nets.argmax(axis=1)
    prices -= means[:, None]
    prices -= prices[rows, :, leader][:, :, None]
    doubt = DOUBT * np.abs(earned).max(axis=1, keepdims=True)
    errors = np.sqrt(np.einsum("rdc,rdc->rc", prices, prices) + doubt**2) / count
    close = nets[rows, leader][:, None] - nets < SURE * errors
    close[rows, leader] = False
    return close.any(axis=1)
