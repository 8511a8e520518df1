import itertools

import numpy as np
import pytest

from allocgym.solvers.rounding import round_bipartite, round_dependently

DRAWS = 3000
NOISE = 4.5 * 0.5 / np.sqrt(DRAWS)


def assert_neighbours(whole, fractional):
    assert np.all((np.floor(fractional + 1e-9) <= whole) & (whole <= np.ceil(fractional - 1e-9)))


def assert_negatively_correlated(ups, chances):
    for size in (2, 3):
        for some in map(list, itertools.combinations(range(len(chances)), size)):
            assert ups[:, some].all(axis=1).mean() <= chances[some].prod() + NOISE
            assert (~ups[:, some]).all(axis=1).mean() <= (1 - chances[some]).prod() + NOISE


@pytest.mark.parametrize("values", [[0.5, 1.5, 2.5, 0.5, 3], [0.1, 7.25, -0.6, 0.9], [2.3]])
def test_a_vector_keeps_its_means_and_its_sum(values):
    values, random = np.array(values), np.random.default_rng(0)
    drawn = np.array([round_dependently(values, random) for _ in range(DRAWS)])
    assert_neighbours(drawn, values)
    assert_neighbours(drawn.sum(axis=1), values.sum())
    np.testing.assert_allclose(drawn.mean(axis=0), values, atol=NOISE)
    assert_negatively_correlated(drawn > values, values % 1)


@pytest.mark.parametrize("whole_totals", [False, True])
def test_a_matrix_keeps_its_means_and_both_totals(whole_totals):
    random = np.random.default_rng(1)
    values = 3 * random.random((3, 4)) * (random.random((3, 4)) < 0.85)
    if whole_totals:
        values = sum(share * random.permutation(np.eye(4)) for share in random.dirichlet([1] * 6))
    drawn = np.array([round_bipartite(values, random) for _ in range(DRAWS)])
    assert_neighbours(drawn, values)
    np.testing.assert_allclose(drawn.mean(axis=0), values, atol=NOISE)
    for each, matrix in ((drawn, values), (drawn.transpose(0, 2, 1), values.T)):
        assert_neighbours(each.sum(axis=2), matrix.sum(axis=1))
        for row, chances in enumerate(matrix % 1):
            assert_negatively_correlated(each[:, row] > matrix[row], chances)


def test_a_large_matrix_keeps_totals_through_a_solvers_noise():
    random = np.random.default_rng(2)
    units = random.integers(0, 50, 300)
    values = units[:, None] * random.dirichlet(np.ones(6), 300)
    whole = round_bipartite(values + random.normal(0, 1e-8, values.shape), random)
    assert whole.sum(axis=1).tolist() == units.tolist()
    assert_neighbours(whole.sum(axis=0), values.sum(axis=0))


def test_a_whole_total_survives_the_unluckiest_draws():
    class Unlucky:
        def random(self):
            return 0.0

    assert round_dependently(np.array([3e-6, *[1 - 1e-7] * 30]), Unlucky()).sum() == 30


def test_only_finite_numbers_are_rounded():
    with pytest.raises(ValueError, match="finite"):
        round_dependently(np.array([0.5, np.nan]), np.random.default_rng(0))
