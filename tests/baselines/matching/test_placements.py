"""Greedy, scaled fluid and randomly rounded placement, and the guarantees proved for them."""

import itertools

import numpy as np
import pytest

import allocgym
from allocgym.baselines.matching import greedy
from allocgym.baselines.matching.greedy import MyopicPlay, greedy_stock
from allocgym.baselines.matching.offline import offline_stock
from allocgym.baselines.matching.priced import Myopic
from allocgym.baselines.matching.scaled_fluid import scaled_fluid_stock
from allocgym.baselines.matching.shadow_prices import OfflinePrices
from allocgym.baselines.simulation import simulate
from allocgym.problems.arrivals import Independent, Recorded
from allocgym.problems.matching.stocking import Stocking
from allocgym.solvers import transport
from allocgym.solvers.rounding import round_dependently
from tests.baselines.matching.enumerated import brute_force, problem_with, random_problem

SAMPLES = 40


def myopic_mean(recorded, stock):
    policy = Myopic()
    policy.fit(recorded, stock, 0)
    keys = np.arange(recorded.arrivals.size, dtype=np.uint64)
    return simulate(recorded, policy, np.array(stock), keys).returns.mean()


def all_stocks(resources, units):
    choices = itertools.combinations_with_replacement(range(resources), units)
    return [np.bincount(choice, minlength=resources) for choice in choices]


def offline_value(rewards, stock, demands):
    return transport.solve_many(rewards, stock, np.array(demands)).values.mean()


def rounding_guarantee(degree):
    return 1 - (1 - 1 / degree) ** degree


def covering(count, degree):
    """Each set of `degree` warehouses has a region, and one region orders once."""
    sets = list(itertools.combinations(range(count), degree))
    return np.array([[1.0 if at in one else -np.inf for one in sets] for at in range(count)])


@pytest.mark.parametrize("may_reject", [True, False])
def test_marginal_gains_equal_a_simulation_of_each(may_reject):
    for seed in range(8):
        problem = random_problem(seed, "independent", may_reject, periods=9).for_fitting(SAMPLES)
        play = MyopicPlay(problem, problem.arrivals.scenarios(SAMPLES, 0))
        value, gains = play.outcome(problem.stock)
        assert value == pytest.approx(myopic_mean(problem, problem.stock))
        larger = [myopic_mean(problem, stock) for stock in problem.stock + np.eye(3, dtype=int)]
        assert value + gains == pytest.approx(larger)


def test_greedy_is_the_plain_greedy_algorithm():
    problem = allocgym.load("placement", demand="spatial", units=12).for_fitting(SAMPLES)
    stock = np.zeros(5, int)
    for _ in range(12):
        stock = max(stock + np.eye(5, dtype=int), key=lambda one: myopic_mean(problem, one))
    assert greedy_stock(problem, 0).tolist() == stock.tolist()


def test_greedy_guarantee_for_trailers_without_scalebacks():
    random = np.random.default_rng(0)
    for _ in range(5):
        weights = np.sort(random.uniform(0.1, 1, 4))
        rewards = np.where(weights[:, None] <= weights, weights[:, None], -np.inf)
        arrivals = Independent(random.dirichlet(np.ones(4)), 4)
        problem = problem_with(rewards, arrivals, stocking=Stocking(4, place_all=True))
        problem = problem.for_fitting(SAMPLES)
        best = max(myopic_mean(problem, stock) for stock in all_stocks(4, 4))
        assert myopic_mean(problem, greedy_stock(problem, 0)) >= (1 - 1 / np.e) * best


def test_greedy_meets_its_worst_case_on_the_grid_of_appendix_b2():
    row, column = np.divmod(np.arange(9), 3)
    serves = np.vstack([column == 0, column == 1, row == 0, row == 1, row == 2])
    rewards = np.where(serves, np.array([3 + 1e-4, 2 + 1e-5, 4])[column] / 9, -np.inf)
    record = Recorded([[region] for region in range(9)], 9, held_out=0)
    problem = problem_with(rewards, record, stocking=Stocking(3, place_all=True))
    assert myopic_mean(problem, greedy_stock(problem, 0)) == pytest.approx(19 / 81, abs=1e-4)
    assert myopic_mean(problem, offline_stock(problem, 0)) == pytest.approx(27 / 81, abs=1e-4)


@pytest.mark.parametrize(
    ("costs", "stock"),
    [
        ({"unit_cost": 0.1}, [4, 2]),
        ({"unit_cost": 0.7}, [4, 0]),
        ({"unit_cost": 0.1, "type_cost": 0.7}, [4, 2]),
        ({"unit_cost": 0.1, "type_cost": 3}, [4, 0]),
        ({"unit_cost": 0.1, "type_cost": 4}, [0, 0]),
        ({"unit_cost": 2, "type_cost": 3, "place_all": True}, [9, 0]),
    ],
)
def test_greedy_stocks_what_repays_its_cost(costs, stock):
    record = Recorded([[0, 0, 0, 0, 1, 1]], 2, held_out=0)
    problem = problem_with([[1, None], [None, 0.5]], record, stocking=Stocking(9, **costs))
    assert greedy_stock(problem, 0).tolist() == stock


def test_greedy_places_many_units_in_lots(monkeypatch):
    problem = allocgym.load("placement", demand="random-horizon", units=90).for_fitting(SAMPLES)
    singly = myopic_mean(problem, greedy_stock(problem, 0))
    monkeypatch.setattr(greedy, "WORK", 0)
    monkeypatch.setattr(greedy, "LEAST_ROUNDS", 25)
    stock = greedy_stock(problem, 0)
    assert stock.sum() == 90
    assert np.count_nonzero(stock % 4) == 1
    assert myopic_mean(problem, stock) > 0.99 * singly


@pytest.mark.parametrize("seed", range(25))
def test_rules_keep_every_limit(seed):
    random = np.random.default_rng(seed)
    initial = random.integers(0, 3) * random.permutation([1, 0, 0])
    rules = Stocking(
        int(random.integers(0, 8)),
        max_types=[None, 1, 2][seed % 3],
        capacities=initial + random.integers(0, 5, 3) if seed % 2 else None,
        initial=initial,
        place_all=bool(random.integers(2)),
        unit_cost=random.choice([0, 0.2]),
        type_cost=random.choice([0, 0.3]),
    )
    problem = random_problem(seed, "independent", bool(random.integers(2)), 6, stocking=rules)
    rules.check(greedy_stock(problem, 0, scenarios=SAMPLES))
    rules.check(scaled_fluid_stock(problem, 0))
    rules.check(offline_stock(problem, 0, scenarios=SAMPLES, rounding="dependent"))


@pytest.mark.parametrize(("units", "stock"), [(10, [5, 3, 2]), (200, [100, 60, 40]), (0, [0] * 3)])
def test_scaled_fluid_follows_the_shares_of_demand(units, stock):
    rewards = np.where(np.eye(3), [0.2, 0.5, 1.0], 0.1)
    arrivals = Independent([0.5, 0.3, 0.2], 60)
    problem = problem_with(rewards, arrivals, stocking=Stocking(units, place_all=True))
    assert scaled_fluid_stock(problem, 0).tolist() == stock


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_rounding_keeps_its_share_of_any_fractional_placement(degree):
    """Theorem 5, with the mean over 300 roundings less than 4 standard errors too low."""
    random = np.random.default_rng(degree)
    for _ in range(4):
        lanes = random.permuted(np.tile(np.arange(6)[:, None] < degree, 8), axis=0)
        rewards = np.where(lanes, random.random((6, 8)), -np.inf)
        demands, stock = random.poisson(0.3, (10, 8)), 3 * random.dirichlet(np.ones(6))
        values = [
            offline_value(rewards, round_dependently(stock, random), demands) for _ in range(300)
        ]
        promised = rounding_guarantee(degree) * offline_value(rewards, stock, demands)
        assert np.mean(values) >= promised - 4 * np.std(values) / np.sqrt(300)


def test_the_rule_rounds_the_relaxation_and_keeps_the_guarantee():
    """The relaxation covers every region by spreading out evenly, which whole units cannot."""
    rewards = covering(6, 2)
    regions, units = rewards.shape[1], 3
    record = Recorded([[region] for region in range(regions)], regions, held_out=0)
    problem = problem_with(rewards, record, stocking=Stocking(units, place_all=True))
    stocks = np.array([offline_stock(problem, seed, rounding="dependent") for seed in range(3)])
    assert len(np.unique(stocks, axis=0)) > 1
    for stock in stocks:
        assert stock.sum() == units
        covered = offline_value(rewards, stock, np.eye(regions))
        assert rounding_guarantee(2) <= covered == pytest.approx(12 / 15)


def test_rounded_placement_with_optimal_fulfillment_keeps_the_joint_guarantee():
    """Theorem 7, where independent periods allow half of the hindsight optimum."""
    for seed in range(5):
        problem = random_problem(seed, "independent", stocking=Stocking(3, place_all=True))
        demands = problem.arrivals.scenarios(2000, 1).demand(3)
        best = max(offline_value(problem.rewards, stock, demands) for stock in all_stocks(3, 3))
        earned = brute_force(problem, offline_stock(problem, 0, rounding="dependent"))
        assert earned >= 0.5 * rounding_guarantee((problem.rewards > 0).sum(axis=0).max()) * best


def test_offline_prices_value_one_more_unit_on_the_placements_own_scenarios():
    problem, stock = allocgym.load("placement", demand="spatial"), np.array([20, 0, 5, 15, 20])
    policy = OfflinePrices(scenarios=SAMPLES)
    policy.fit(problem, stock, 3)
    demands = problem.arrivals.scenarios(SAMPLES, 3).demand(15)
    larger = [offline_value(problem.rewards, one, demands) for one in stock + np.eye(5)]
    value = offline_value(problem.rewards, stock, demands)
    assert value + policy.first_prices == pytest.approx(larger)


@pytest.mark.parametrize(("ties", "earned"), [("reward", 1.0), ("first", 0.4)])
def test_fluid_prices_tie_the_warehouses_that_share_a_region(ties, earned):
    """Three orders are expected and one comes. The better warehouse is priced at its lead."""
    record = Recorded([[0, 0, 0], [0]], 1, held_out=1)
    problem = problem_with([[0.1], [0.4], [1.0]], record, stock=[5, 5, 1])
    assert allocgym.evaluate(problem, f"fluid-prices:ties={ties}", bounds=False)[0].mean == earned


def test_an_unknown_rounding_is_named():
    with pytest.raises(allocgym.InputError, match="unknown rounding 'random'"):
        allocgym.evaluate("placement", "offline+myopic:rounding=random")
