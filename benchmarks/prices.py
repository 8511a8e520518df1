"""Offline prices over 1,000 samples: the compiled flows against the same LP in HiGHS.

python benchmarks/prices.py [--quick]
"""

import argparse
import timeit

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

import allocgym
from allocgym.baselines.stocking import stock_by_rule
from allocgym.solvers import transport

SAMPLES = 1000


def as_one_lp(rewards, stock, demands):
    """All samples side by side. Only useful edges get a column, so HiGHS is spared the rest."""
    samples, resources, types = np.nonzero(
        (rewards > 0) & (stock[:, None] > 0) & (demands[:, None] > 0)
    )
    rows = [
        samples * len(stock) + resources,
        len(demands) * len(stock) + samples * demands.shape[1] + types,
    ]
    limits = np.append(np.tile(stock, len(demands)), demands)
    columns = np.tile(np.arange(len(samples)), 2)
    shape = (len(limits), len(samples))
    matrix = sparse.csr_array((np.ones(len(columns)), (np.concatenate(rows), columns)), shape)
    return -rewards[resources, types], matrix, limits


def compare(name, samples):
    problem = allocgym.load(name)
    stock = stock_by_rule(problem, "fluid", 0, {}) if problem.decides_stock else problem.stock
    demands = problem.arrivals.scenarios(samples, seed=0).demand(len(problem.types))
    program = as_one_lp(problem.rewards, stock, demands)

    def flows():
        return transport.solve_many(problem.rewards, stock, demands).values.sum()

    def highs():
        return -linprog(*program).fun

    np.testing.assert_allclose(flows(), highs(), rtol=1e-7)
    ours, theirs = (np.median(timeit.repeat(solve, number=1, repeat=7)) for solve in (flows, highs))
    print(f"{name:12}{1e3 * ours:10.2f}{1e3 * theirs:12.1f}{theirs / ours:8.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="only try the script, at a tiny size")
    quick = parser.parse_args().quick
    print(f"{'':12}{'flows, ms':>10}{'HiGHS, ms':>12}{'ratio':>8}")
    with threadpool_limits(1):
        for name in ("selection", "trailer", "placement", "matching"):
            compare(name, 5 if quick else SAMPLES)
