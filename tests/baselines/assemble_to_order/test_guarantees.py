"""The results of DeValve (2019), chapter 2 and section 3.2.1, on small problems."""

import numpy as np
import pytest

from allocgym.baselines.assemble_to_order import bounds, newsvendor
from allocgym.baselines.assemble_to_order.relaxation import relaxed_stock
from allocgym.baselines.assemble_to_order.rounding import Plan, best_plan
from allocgym.baselines.assemble_to_order.scenarios import planning_program
from tests.baselines.assemble_to_order.oracles import (
    assembly,
    optimum,
    played_cost,
    random_problem,
    random_requirements,
)

SLACK = 1 + 1e-7
seeds = pytest.mark.parametrize("seed", range(24))


def demand_terms(problem):
    """The two terms of Proposition 2.1, and the cost of one unit of every product."""
    needs = problem.demand.scenarios @ problem.requirements.T
    weights, costs, markup = problem.demand.weights, problem.unit_costs, problem.markups.min()
    level = min(1, markup) * costs @ (weights @ needs)
    spread = np.clip(markup - 1, 0, 1) / 2 * costs @ (weights @ abs(needs - weights @ needs))
    return level, spread, costs @ problem.requirements.sum(axis=1)


def rounded(problem, alpha):
    """The cost of a rounding, checked for feasibility, and the relaxation's cost by stage."""
    program, fractional = planning_program(problem, 0, 1), relaxed_stock(problem, 0, "exact", 1)
    plan, relaxed = Plan(fractional, alpha), program.second_stage(fractional)[0]
    shortages = plan.shortages(relaxed, program.limits)
    assert not (shortages % 1).any() and (shortages >= 0).all()
    assert (shortages <= program.limits).all()
    assert (plan.stock + shortages @ program.matrix.T >= program.needs).all()
    first = problem.unit_costs @ fractional
    return program.cost(plan.stock, shortages), first, program.cost(fractional, relaxed) - first


@seeds
def test_lemma_2_1_and_proposition_2_1_bound_the_relaxation(seed):
    problem = random_problem(seed)
    level, spread, _ = demand_terms(problem)
    separate = newsvendor.constant_markup_cost(planning_program(problem, 0, 1), problem.ceiling)
    assert level + spread <= separate * SLACK
    assert separate <= optimum(problem) * SLACK


@seeds
def test_proposition_2_3_on_the_constant_markup_rule(seed):
    problem = random_problem(seed)
    markups, costs = problem.markups, problem.unit_costs
    spread = markups.max() * costs.max() / (markups.min() * costs.min())
    factor = 1 + spread * problem.requirements.sum(axis=0).max()
    assert played_cost(problem, "constant-markup+round-up") <= factor * optimum(problem)


def kl_problem(common, products, units, chance, shortage_cost):
    requirements = np.vstack([np.ones((common, products)), np.eye(products)])
    demand = {
        "scenarios": units * np.eye(products + 1, products),
        "probabilities": [chance] * products + [1 - chance * products],
    }
    markup = shortage_cost / (common + 1)
    return assembly(requirements, np.ones(common + products), markup, demand=demand)


def test_example_2_1_defeats_the_constant_markup_rule():
    common, products, units, chance, epsilon = 3, 20, 2, 0.04, 0.01
    problem = kl_problem(common, products, units, chance, (1 - epsilon) / chance * (common + 1))
    expected = units * common + (1 - epsilon) * units * products * (common + 1)
    assert played_cost(problem, "constant-markup+exact") == pytest.approx(expected)
    assert played_cost(problem, "rounding") == pytest.approx(units * (common + products))


def test_example_2_3_defeats_the_weighted_cost_rule():
    common, products, units, chance, epsilon = 3, 5, 2, 0.1, 0.01
    problem = kl_problem(common, products, units, chance, (1 + epsilon) / (products * chance))
    expected = units * (common + 1 + epsilon)
    assert played_cost(problem, "weighted-cost+exact") == pytest.approx(expected)
    assert played_cost(problem, "rounding") == pytest.approx(units * (1 + epsilon))


LAMINAR = np.array([[1, 1, 1, 0, 0], [1, 1, 0, 1, 0], [1, 0, 0, 0, 1]])


@pytest.mark.parametrize("seed", range(12))
def test_proposition_2_5_on_laminar_systems(seed):
    random = np.random.default_rng(seed)
    demand = {"scenarios": random.integers(1, 7, (7, 5))}
    problem = assembly(LAMINAR, random.uniform(1, 2, 3), random.uniform(2, 2.4, 5), demand=demand)
    stock, markups = newsvendor.constant_markup_stock(problem, 0), problem.markups
    factor = max(markups.max() / markups.min(), stock.max() / stock.min())
    assert played_cost(problem, "exact", np.full(3, stock.max())) <= factor * optimum(problem)


@pytest.mark.parametrize("seed", range(6))
def test_corollary_2_1_on_a_symmetric_m_system(seed):
    random = np.random.default_rng(seed)
    half = random.integers(0, 9, (4, 3))
    demand = {"scenarios": np.vstack([half, half[:, ::-1]])}
    requirements, markup = np.array([[1, 1, 0], [0, 1, 1]]), random.uniform(1.1, 4)
    problem = assembly(requirements, random.uniform(1, 2, 2), markup, demand=demand)
    assert played_cost(problem, "constant-markup+exact") == pytest.approx(optimum(problem))


@pytest.mark.parametrize("seed", range(12))
def test_proposition_2_6_on_comonotone_demand(seed):
    random = np.random.default_rng(seed)
    requirements = random_requirements(random)
    components, products = requirements.shape
    demand = {"scenarios": np.sort(random.integers(0, 9, (7, products)), axis=0)}
    markups = 2.2 + seed % 2 * random.uniform(0, 0.5, products)
    problem = assembly(requirements, random.uniform(1, 2, components), markups, demand=demand)
    limit = markups.max() / markups.min() * optimum(problem)
    assert played_cost(problem, "constant-markup+exact") <= limit * SLACK


@seeds
def test_theorem_2_1_and_proposition_2_8_on_rounding_down(seed):
    problem = random_problem(seed)
    cost, ordering, shortage = rounded(problem, None)
    level, spread, one_of_each = demand_terms(problem)
    assert ordering + shortage == pytest.approx(optimum(problem))
    assert cost <= (1 + one_of_each / (level + spread)) * (ordering + shortage)
    assert cost <= (2 * ordering + shortage) * SLACK


@seeds
def test_proposition_2_9_on_scaling(seed):
    problem = random_problem(seed)
    for alpha in (1.01, 4 / 3, 1.5, 2, 3):
        cost, ordering, shortage = rounded(problem, alpha)
        assert cost <= (alpha * ordering + alpha / (alpha - 1) * shortage) * SLACK


@seeds
def test_theorem_2_2_in_the_environment(seed):
    problem = random_problem(seed)
    cost = played_cost(problem, "rounding+rounding")
    assert optimum(problem, whole=(1, 1)) <= cost * SLACK
    assert cost <= min(rounded(problem, None)[0], rounded(problem, 1.5)[0]) * SLACK
    assert cost <= 1.8 * optimum(problem)


@seeds
def test_proposition_3_1_on_holding_costs(seed):
    problem = random_problem(seed, markups=(2, 4), most_demand=40)
    used, spread, one_of_each = demand_terms(problem)
    least = -bounds.lp_bound(problem, None).value - used
    assert rounded(problem, None)[0] - used <= (1 + one_of_each / spread) * least


def test_the_search_beats_a_fine_grid_of_alphas():
    scaled = 0
    for seed in range(0, 45, 3):
        problem = random_problem(seed, markups=(2, 6))
        program = planning_program(problem, 0, 1)
        fractional = 0.9 * relaxed_stock(problem, 0, "exact", 1)
        relaxed = program.second_stage(fractional)[0]
        best = best_plan(program, fractional, problem.ceiling)
        plans = [best, Plan(fractional), *(Plan(fractional, a) for a in np.linspace(1.003, 2, 150))]
        costs = [
            program.cost(np.minimum(p.stock, problem.ceiling), p.shortages(relaxed, program.limits))
            for p in plans
        ]
        assert costs[0] <= min(costs) * SLACK
        scaled += best.alpha is not None
    assert scaled >= 5
