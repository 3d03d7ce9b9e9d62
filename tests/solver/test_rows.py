"""The rows of a residual, against the complementarity conditions that they stand for."""

import numpy as np
import pytest
from mpi4py import MPI  # noqa: F401  (before DOLFINx)

from unsat_fenicsx.solver.discrete.rows import Rows


def random_rows(seed, counts):
    """Small whole numbers, so that ties are common."""
    random, rows = np.random.default_rng(seed), Rows(counts)

    def draw(*choices):
        return random.choice(choices, rows.size)

    rows.lower[:], rows.upper[:] = draw(-np.inf, -1, 0), draw(0, 1, np.inf)
    rows.values[:], rows.imbalance[:] = draw(-2, -1, 0, 1, 2), draw(*range(-4, 5))
    rows.outflow[:], rows.stiffness[:], rows.weights[:] = draw(-1, 0, 2), draw(1, 2), draw(1, 4)
    return rows, draw(0.0, 1.0), draw(-1.0, 0.0, 3.0)


@pytest.mark.parametrize("counts", [(300,), (120, 0, 180), (0,)])
@pytest.mark.parametrize("seed", range(3))
def test_each_row_is_the_middle_of_its_imbalance_and_its_distances_from_the_bounds(seed, counts):
    rows, storage, drag = random_rows(seed, counts)
    scaled = rows.scaled(storage, drag)
    free, stiffness = rows.imbalance + drag, rows.stiffness + storage
    above, below = (stiffness * (rows.values - x) for x in (rows.upper, rows.lower))
    driest = np.median([free - np.maximum(rows.outflow, 0), below, free], axis=0)
    expected = np.where(rows.lower == rows.upper, above, np.maximum(above, driest))
    np.testing.assert_array_equal(scaled, rows.weights * expected)
    np.testing.assert_array_equal(rows.unbalanced, np.where(rows.bounded, 0, expected))
    assert np.all((expected == above) | (expected == below) | ~rows.bounded)
    for part, sums in zip(np.split(np.arange(rows.size), np.cumsum(counts)), rows.sums):  # noqa: B905
        assert [*sums] == [scaled[part] @ scaled[part], rows.unbalanced[part].sum(), len(part)]


def test_an_imbalance_that_is_no_number_never_passes_for_balance():
    rows, _, _ = random_rows(0, (50,))
    rows.imbalance[:] = np.nan
    assert np.array_equal(np.isnan(rows.scaled()), rows.lower != rows.upper)
    assert np.isnan(rows.sums[0, 0])
