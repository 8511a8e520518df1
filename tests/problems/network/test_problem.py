import json
import pickle

import numpy as np
import pytest

import allocgym
from allocgym import InputError
from allocgym.problems.loading import problem_from_dict

EXAMPLE = {
    "format": 1,
    "kind": "network",
    "capacities": [1, 1],
    "products": [
        {"name": "either", "revenue": 1, "routes": [[0], [1]]},
        {"name": "both", "revenue": 3, "routes": [[0, 1]]},
    ],
    "customers": [{"weights": [1, 0], "no_purchase": 0}, {"weights": [2, 1], "no_purchase": 0.5}],
    "arrivals": {"model": "independent", "probabilities": [[1, 0], [0.5, 0.5]]},
    "assign_every": None,
}


def test_a_file_is_read_as_written(tmp_path):
    (path := tmp_path / "network.json").write_text(json.dumps(EXAMPLE))
    problem = allocgym.load(path)
    assert problem.products[0].routes == ((0,), (1,))
    assert problem.menus.products.tolist() == [[0, -1], [0, 1]]
    assert (problem.horizon, problem.assign_every) == (2, None)


@pytest.mark.parametrize("name", ["at-home", "flexible-jobs", "airline"])
def test_generated_problems_survive_files_and_pickles_and_differ_by_instance(name, tmp_path):
    problem = allocgym.load(name)
    problem.save(path := tmp_path / "problem.json")
    assert allocgym.load(path) == pickle.loads(pickle.dumps(problem)) == allocgym.load(name)
    assert problem != allocgym.load(name, instance=1)


def with_product(**changes):
    return {"products": [EXAMPLE["products"][0], EXAMPLE["products"][1] | changes]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacities": [1, -1]}, r"capacities\[1\] must not be negative"),
        ({"products": []}, "products must not be empty"),
        (with_product(routes=[]), r"products\[1\]: routes must not be empty"),
        (with_product(routes=[[]]), r"routes\[0\] must not be empty"),
        (with_product(routes=[0, 1]), r"routes\[0\] must be a list"),
        (with_product(routes=[[0, 2]]), r"products\[1\]: routes has the resource 2"),
        (with_product(routes=[[1, 1]]), "the resource 1 twice"),
        (with_product(revenue=float("nan")), "revenue must be a number"),
        (with_product(revenu=1), "Did you mean 'revenue'"),
        ({"customers": [{"weights": [1]}] * 2}, "weights has 1 entries, but there are 2"),
        ({"customers": [{"weights": [1, -1]}] * 2}, r"customers\[0\]: weights\[1\] must not be"),
        ({"customers": [{"weights": [1, 1]}]}, "arrivals: .* 2 types, but the problem has 1"),
        ({"assign_every": 0}, "assign_every must be at least 1"),
        ({"resources": ["a"]}, "1 names for 2 capacities"),
        ({"arrivals": {"model": "recorded", "sequences": [[0]], "times": [[0.5]]}}, "periods"),
    ],
)
def test_bad_files_are_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        problem_from_dict(EXAMPLE | change)


def test_at_home_follows_the_paper():
    problem = allocgym.load("at-home", discount=0.8, no_purchase=0.6, tightness=1.4)
    products = {product.name: product for product in problem.products}
    assert (len(products), len(problem.customers), problem.horizon) == (21, 17, 100)
    assert products["2h afternoon"].routes == ((4, 5), (5, 6), (6, 7))
    assert products["2h afternoon"].revenue == pytest.approx(128)
    assert products["1h any time"].revenue == pytest.approx(51.2)
    for flexible in problem.customers[-2:]:
        assert flexible.no_purchase / flexible.weights.sum() == pytest.approx(0.6 / 0.4)
    demand = np.zeros(8)
    for customer, count in zip(problem.customers, problem.arrivals.expected_demand, strict=True):
        shares = customer.weights / (customer.weights.sum() + customer.no_purchase)
        for product, share in zip(problem.products, shares, strict=True):
            for route in product.routes:
                demand[list(route)] += count * share / len(product.routes)
    assert problem.capacities.tolist() == (demand // 1.4).tolist()


def test_extra_resources_only_add_routes():
    base, more = (allocgym.load("flexible-jobs", extra_resources=extra) for extra in (0, 2))
    assert (base.capacities.sum(), base.horizon, len(base.products)) == (1000, 1000, 100)
    assert base.arrivals == more.arrivals
    for before, after in zip(base.products, more.products, strict=True):
        assert (
            len(set(after.routes) - set(before.routes))
            == 2
            == len(after.routes) - len(before.routes)
        )
        assert before.revenue == after.revenue == 1 / np.log(2 + len(before.routes))
    assert base.arrivals.probabilities[500, 0] == pytest.approx(0.125 / (90 * 0.5 + 10 * 0.125))


def test_the_airline_has_the_asked_size_fares_and_tightness():
    problem = allocgym.load("airline", spokes=6, horizon=600, tightness=1.6, fare_ratio=8)
    assert (len(problem.capacities), len(problem.products), problem.horizon) == (12, 84, 600)
    assert (problem.revenues[1::2] == 8 * problem.revenues[::2]).all()
    demand = problem.routes.load(problem.arrivals.expected_demand)
    assert np.abs(demand / 1.6 - problem.capacities).max() <= 0.5


@pytest.mark.parametrize(
    ("name", "keyword", "value"),
    [("at-home", "no_purchase", 1), ("at-home", "tightness", 0), ("airline", "spokes", 0),
     ("flexible-jobs", "extra_resources", 89), ("flexible-jobs", "assign_every", 1.5)],
)  # fmt: skip
def test_bad_keywords_are_named(name, keyword, value):
    with pytest.raises(InputError, match=keyword):
        allocgym.load(name, **{keyword: value})
