"""The paper's programs, written out as it states them."""

import itertools

import numpy as np
from scipy.optimize import linprog


def fulfillment_cost(problem, stock, demand):
    """LP (5.7), over flows and lost sales."""
    count = len(stock)
    links = list(zip(*np.nonzero(np.isfinite(problem.costs)), strict=True))
    rows, limits = [], []
    for centre, lost in enumerate(np.eye(count)):
        staying = 1 - problem.abandonment[centre]
        rows.append([-(to == centre) for _, to in np.array(links).tolist()] + list(-lost))
        rows.append(
            [(to == centre) * (staying if of == to else 1) for of, to in links] + [0] * count
        )
        rows.append([of == centre for of, _ in links] + [0] * count)
        limits += [-demand[centre], staying * demand[centre], stock[centre]]
    costs = [problem.costs[link] for link in links] + list(problem.lost_sale_cost)
    return linprog(costs, np.array(rows, float), limits).fun


def all_stocks(problem):
    """Every stock that moving units out of the first centre can reach."""
    units, count = problem.stock[0], len(problem.stock)
    for targets in itertools.combinations_with_replacement(range(count), units):
        yield problem.floor + np.bincount(np.array(targets, int), minlength=count)
