import numpy as np
import pytest
from scipy.sparse import csr_array, random_array

from tralfm_core.model.em.lanczos import leading_eigenvectors


def noise():
    return random_array((900, 700), density=0.02, format="csr", dtype=np.float32, rng=0)


def equal_groups(count):
    """Rank `count`, with one eigenvalue that many times over."""
    return csr_array(np.kron(np.eye(count, dtype=np.float32), np.ones((3, 600 // count), np.float32)))


@pytest.mark.parametrize(
    ("matrix", "k"),
    [(noise(), 1), (noise(), 30), (noise()[:, :50], 9), (equal_groups(1), 12), (equal_groups(30), 40)],
)
def test_the_eigenpairs_are_those_of_the_dense_matrix(matrix, k):
    gram = (matrix.T @ matrix).toarray().astype(float)
    expected = np.linalg.eigvalsh(gram)[-k:]
    values, vectors = leading_eigenvectors(matrix, k, np.random.default_rng(0))
    assert values == pytest.approx(expected, rel=1e-3, abs=1e-5 * expected[-1])
    assert vectors.T @ vectors == pytest.approx(np.eye(k), abs=1e-4)
    residuals = np.linalg.norm(gram @ vectors - vectors * values, axis=0)
    assert (residuals <= 0.01 * expected + 1e-4 * expected[-1]).all()
