import numpy as np
import pytest

from sunbell.sky import search


def test_a_root_does_not_depend_on_its_batch():
    zeros = np.random.default_rng(1).uniform(1, 999, 50)

    def solve(chosen):
        return search.root(lambda t: (t - chosen) ** 3 + t - chosen, 0 * chosen, 0 * chosen + 1000)

    assert solve(zeros) == pytest.approx(zeros, abs=2e-4)
    assert solve(zeros).tolist() == [solve(zeros[[index]])[0] for index in range(50)]


def test_a_peak_that_pokes_through_zero_between_samples_is_found():
    heights = np.array([25.0, -25.0])
    found = search.crossings(
        lambda rows: lambda t: heights[rows] - (t - 430) ** 2,
        np.tile(np.arange(0, 900, 100), (2, 1)),
    )
    assert found.rows.tolist() == [0, 0]
    assert found.times == pytest.approx([425, 435], abs=1e-3)
    assert found.rising.tolist() == [True, False]
