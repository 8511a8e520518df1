"""Small random matching problems with every kind of arrivals and limits, and their optimum."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment

from allocgym import InputError, MatchingProblem

MODELS = ("independent", "markov", "random-horizon", "spatial", "mixture", "recorded")


def random_arrivals(random, model, types, horizon=6):
    def shares(*rows):
        return random.dirichlet(np.ones(types), rows or None)

    if model == "mixture":
        parts = [random_arrivals(random, name, types, horizon) for name in MODELS[:2]]
        return {"model": model, "weights": [0.4, 0.6], "components": parts}
    rows = [random.integers(types, size=random.integers(horizon)).tolist() for _ in range(10)]
    return {"model": model} | {
        "independent": {"probabilities": shares(horizon) * random.choice([0.5, 1], (horizon, 1))},
        "markov": {"initial": shares(), "transitions": shares(types), "horizon": horizon},
        "random-horizon": {"probabilities": shares(), "mean": 3},
        "spatial": {"means": 3 * shares()},
        "recorded": {"sequences": rows},
    }[model]


def random_stocking(random, resources):
    initial = np.zeros(resources, int)
    initial[random.integers(resources)] = random.choice([0, 0, 1])
    optional = {
        "max_types": int(random.integers(1, resources + 1)),
        "capacities": initial + random.integers(4, size=resources),
        "initial": initial,
        "place_all": True,
        "unit_cost": 0.2,
        "type_cost": 0.3,
    }
    chosen = {key: value for key, value in optional.items() if random.random() < 0.4}
    return {"units": int(random.integers(6)), **chosen}


def random_problem(seed, decide=None, may_reject=None):
    random = np.random.default_rng(seed)
    resources, types = random.integers(1, 5, size=2)
    rewards = np.round(random.uniform(-0.3, 2, (resources, types)), 1)
    rewards[random.random(rewards.shape) < random.choice([0, 0.3])] = -np.inf
    decide = random.random() < 0.7 if decide is None else decide
    return MatchingProblem(
        resources=[f"r{at}" for at in range(resources)],
        types=[f"t{at}" for at in range(types)],
        rewards=rewards,
        arrivals=random_arrivals(random, MODELS[seed % len(MODELS)], types),
        stock=None if decide else random.integers(4, size=resources),
        stocking=random_stocking(random, resources) if decide else None,
        may_reject=bool(random.random() < 0.6) if may_reject is None else may_reject,
    )


def all_stocks(problem):
    """Every stock that the problem allows."""
    if not problem.decides_stock:
        yield problem.stock
        return
    for stock in itertools.product(
        *map(range, 1 + problem.stocking.ceiling(len(problem.resources)))
    ):
        try:
            problem.check_limits(np.array(stock))
        except InputError:
            continue
        yield np.array(stock)


def assignment_value(rewards, stock, sequence):
    """The best matching of single units to single arrivals, any of which may be left out."""
    table = np.maximum(rewards[np.repeat(np.arange(len(stock)), stock)][:, sequence], 0)
    return table[linear_sum_assignment(table, maximize=True)].sum()


def best_play(problem, stock, sequence):
    """The most that the rules let a known sequence earn, by trying every choice."""
    values = {tuple(stock): 0.0}
    for arrival in sequence:
        later = {}
        for left, value in values.items():
            moves = [
                ((*left[:at], units - 1, *left[at + 1 :]), value + problem.rewards[at, arrival])
                for at, units in enumerate(left)
                if units and problem.edges[at, arrival]
            ]
            for after, total in moves + [(left, value)] * (problem.may_reject or not moves):
                later[after] = max(later.get(after, -np.inf), total)
        values = later
    return max(values.values()) - problem.stocking_cost(np.array(stock))


def sequences_of(problem, keys):
    drawn = problem.arrivals.sample(keys)
    return np.split(drawn.types, drawn.offsets[1:-1])
