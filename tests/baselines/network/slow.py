"""The paper's equations, written out over all offers."""

from functools import cache
from itertools import combinations

import numpy as np

from tests.envs.network.oracle import leftovers, routable


def offers(customer):
    menu = np.flatnonzero(customer.weights)
    return [one for size in range(len(menu) + 1) for one in combinations(menu, size)]


def choice_chances(customer, offer):
    weights = customer.weights * np.isin(np.arange(len(customer.weights)), offer)
    return weights / (weights.sum() + customer.no_purchase) if offer else weights


def best_chances(customer, nets):
    return max((choice_chances(customer, one) for one in offers(customer)), key=nets.__matmul__)


def optimum(problem):
    """Equation (19), with every purchase pending until routes are assigned."""
    each, every = np.eye(len(problem.products), dtype=int), problem.assign_every or problem.horizon

    def after(period, capacity, pending):
        if (period + 1) % every:
            return value(period + 1, capacity, tuple(pending))
        ways = leftovers(problem, capacity, pending)
        return max(value(period + 1, tuple(left), (0,) * len(each)) for left in ways)

    @cache
    def value(period, capacity, pending):
        if period == problem.horizon:
            return 0.0
        kept, nets = after(period, capacity, pending), np.full(len(each), -1e9)
        for at, product in enumerate(problem.products):
            if routable(problem, capacity, pending + each[at]):
                nets[at] = product.revenue + after(period, capacity, pending + each[at]) - kept
        gains = [best_chances(customer, nets) @ nets for customer in problem.customers]
        return kept + problem.arrivals.probabilities[period] @ gains

    return value(0, tuple(problem.capacities), (0,) * len(each))


def calibration(problem, theta):
    """Equations (4) to (6): the weight of each route from each period on."""
    routes = [list(route) for product in problem.products for route in product.routes]
    uses = np.array([np.bincount(route, minlength=len(problem.capacities)) for route in routes])
    owners, weights = problem.routes.group, np.zeros((problem.horizon + 1, len(routes)))
    for period in reversed(range(problem.horizon)):
        prices = theta * weights[period + 1] @ uses / problem.capacities
        nets = problem.revenues[owners] - uses @ prices
        ideal = [np.where(owners == at, nets, -np.inf).argmax() for at in range(owners[-1] + 1)]
        weights[period] = weights[period + 1]
        chances = problem.arrivals.probabilities[period]
        for customer, chance in zip(problem.customers, chances, strict=True):
            weights[period, ideal] += chance * best_chances(customer, nets[ideal]) * nets[ideal]
    return weights
