"""Small spillover problems that the tests of all layers share."""

import warnings

import numpy as np

from allocgym.problems.spillover.problem import SpilloverProblem


def document(**changes):
    return {
        "format": 1,
        "kind": "spillover",
        "centres": ["hub", "east", "west"],
        "costs": [[1, 3, 3], [None, 1, 2], [None, 2, 1]],
        "lost_sale_cost": 10,
        "abandonment": 0.25,
        "demand": {"model": "poisson", "means": [1, 1.5, 0.5]},
        "horizon": 4,
        "stock": [8, 0, 3],
        "regional": "hub",
    } | changes


def small(**changes):
    return SpilloverProblem.from_dict(document(**changes))


def random_problem(seed, assumptions=True):
    """Any costs at all, or ones drawn until they keep both assumptions."""
    random = np.random.default_rng(seed)
    while True:
        count = int(random.integers(2, 5))
        costs = random.integers(1, 9, (count, count)).astype(float)
        costs[random.random((count, count)) < 0.4] = np.inf
        np.fill_diagonal(costs, random.integers(1, 3, count))
        if assumptions:
            for middle in range(count):
                costs = np.minimum(
                    costs, costs[:, [middle]] + costs[middle] - costs[middle, middle]
                )
        fields = {
            "centres": list("abcd"[:count]),
            "costs": np.maximum(costs, 0),
            "lost_sale_cost": random.integers(6, 10, count),
            "abandonment": random.choice([0, 0.3, 0.5, 1], count, p=[0.3, 0.3, 0.3, 0.1]),
            "demand": {"model": "poisson", "means": random.integers(0, 5, count) / 2},
            "horizon": 3,
            "stock": random.integers(0, 6, count),
            "regional": "a",
        }
        if np.isfinite(costs).sum() == count:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem = SpilloverProblem(**fields)
        if bool(problem.violations) != assumptions:
            return problem
