"""The policies that use no samples: Balance and extrapolated prices."""

import numpy as np
import pytest

import allocgym
from allocgym.baselines.matching.balance import BalancePrices, segment_widths
from allocgym.problems.arrivals import Recorded
from tests.baselines.matching.enumerated import problem_with

UNITS = 300


def play(rewards, stock, sequence, policies):
    record = Recorded([[0], sequence], np.shape(rewards)[1], held_out=1)
    return allocgym.evaluate(
        problem_with(rewards, record, stock=stock), policies, bounds="hindsight"
    )


def test_two_prices_split_the_stock_as_published():
    assert segment_widths(np.array([150.0, 450.0])) == pytest.approx([0.6278, 0.3722], abs=5e-5)


def test_one_price_gives_the_classic_curve():
    used = np.linspace(0, 1, 11)[:, None]
    curve = BalancePrices(np.array([[2.0, 2.0, -np.inf, -1.0]]))
    np.testing.assert_allclose(curve(used), 2 * np.expm1(used) / np.expm1(1), atol=1e-12)
    assert curve.guarantee == pytest.approx(1 - 1 / np.e)


def test_a_price_meets_each_reward_where_its_segment_ends():
    rewards = np.array([[0.9, 0.2, 0.5], [-np.inf, 0.0, -1.0]])
    ends = np.cumsum(segment_widths(np.sort(rewards[0])))
    prices = BalancePrices(rewards)(np.column_stack([ends, ends]))
    np.testing.assert_allclose(prices, [[0.2, 0], [0.5, 0], [0.9, 0]], atol=1e-12)


def test_guarantee_holds_and_is_nearly_met_by_the_hard_sequence():
    """Each wave of arrivals can use one resource fewer, and the later waves pay more."""
    count, ratios = 24, []
    for cheap in range(0, count + 1, 6):
        rewards = np.where(np.tri(count)[::-1], np.where(np.arange(count) < cheap, 1, 3), -np.inf)
        rewards = np.column_stack([rewards, np.ones(count), np.full(count, 3)])
        waves = np.repeat(np.arange(count), UNITS)
        result = play(rewards, [UNITS] * count, waves, ["balance", "myopic"])
        ratios.append([one.ratio for one in result.results])
    guarantee = result["balance"].details["large_stock_guarantee"]
    balance, myopic = np.min(ratios, axis=0)
    assert guarantee == pytest.approx(1 - np.exp(-0.6278), abs=1e-4)
    assert myopic < guarantee <= balance < guarantee + 0.05


def test_guarantee_holds_when_rewards_rise():
    random = np.random.default_rng(0)
    for _ in range(15):
        rewards = np.where(random.random((3, 4)) < 0.7, 10 ** random.uniform(0, 2, (3, 4)), -np.inf)
        order = np.argsort(rewards.max(axis=0))
        waves = np.repeat(order, random.integers(0, 4 * UNITS, 4))
        result = play(rewards, [UNITS] * 3, waves, "balance")[0]
        assert result.ratio >= result.details["large_stock_guarantee"] - 1 / UNITS


@pytest.mark.parametrize(("units", "earned"), [(5, 15 + 1 + 5), (6, 15 + 1 + 1 + 1)])
def test_extrapolation_expects_the_same_rates_again(units, earned):
    """The fifth of 8 periods re-solves. Three arrivals were dear, so 3 / 5 * 3 more are expected.

    One unit is then fewer than 1.8, and is kept for them; two units are more, and go cheaply.
    """
    sequence = [1, 1, 1, 0, 0, 0, 0, 1]
    result = play([[1.0, 5.0]], [units], sequence, "extrapolated-prices:resolves=1")
    assert result[0].mean == earned
