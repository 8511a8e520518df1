import itertools

import numpy as np
import pytest

from allocgym.solvers.cutting_planes import Box, maximise, nearest_whole


def concave_case(seed):
    random = np.random.default_rng(seed)
    root, peak = random.normal(size=(3, 3)), random.uniform(0, 6, 3)

    def oracle(point):
        offset = root @ (point - peak)
        return 50 - offset @ offset, -2 * root.T @ offset, 1.0

    box = Box(np.array([0, 1, 0]), np.array([6, 6, 3]), 8, bool(seed % 2))
    points = map(np.array, itertools.product(range(7), range(1, 7), range(4)))
    best = max(oracle(at)[0] for at in points if at.sum() == 8 or (at.sum() < 8 and not box.exact))
    return oracle, box, best


@pytest.mark.parametrize("seed", range(12))
def test_optimum_equals_enumeration(seed):
    oracle, box, best = concave_case(seed)
    found = maximise(oracle, box, np.array([3.0, 3, 2]), np.inf)
    assert found.proved
    assert found.value == pytest.approx(best) == oracle(found.point)[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_search_that_runs_out_still_brackets_the_optimum(seed):
    oracle, box, best = concave_case(seed)
    found = maximise(oracle, box, np.array([3.0, 3, 2]), budget=0)
    assert found.value <= best <= found.bound + 1e-9


def test_rounding_keeps_the_sum_and_the_box():
    box = Box(np.zeros(3, int), np.array([9, 9, 1]), 5, exact=True)
    assert nearest_whole(np.array([1.4, 2.6, 1.0]), box).tolist() == [1, 3, 1]
