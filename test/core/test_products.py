import numpy as np
import pytest
from scipy.linalg import block_diag

from mpsf_ros.core.products import product_with


def shuffled_blocks(seed):
    """Unequal parts, with rows and columns that are empty, in any order."""
    random = np.random.default_rng(seed)
    blocks = [np.tril(random.normal(size=size), 3) for size in ((150, 20), (90, 31), (201, 17))]
    return random.permutation(random.permutation(np.pad(block_diag(*blocks), 2), axis=1)), random


@pytest.mark.parametrize("seed", range(5))
def test_it_is_the_plain_product(seed):
    matrix, random = shuffled_blocks(seed)
    multiply, (one, other) = product_with(matrix), random.normal(size=(2, matrix.shape[1]))
    assert not isinstance(multiply.__self__, np.ndarray)
    first, second = multiply(one), multiply(other[::-1])
    assert first == pytest.approx(matrix @ one, abs=1e-12)
    assert second == pytest.approx(matrix @ other[::-1], abs=1e-12)


def test_nan_reaches_every_row_that_depends_on_it():
    matrix, _ = shuffled_blocks(0)
    multiply = product_with(matrix)
    for column, unit in zip(matrix.T, np.eye(matrix.shape[1]), strict=True):
        assert np.isnan(multiply(np.where(unit, np.nan, 1.0))[column != 0]).all()


def test_a_vector_of_another_size_is_refused():
    with pytest.raises(ValueError, match="columns"):
        product_with(shuffled_blocks(0)[0])(np.zeros(3))
