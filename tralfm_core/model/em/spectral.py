"""K groups of rows from a matrix's K leading singular vectors.

Varimax turns the vectors so that each points at one group (Rohe and Zeng, "Vintage factor analysis with
varimax performs statistical inference"). That needs no restarts, and other samples of the same traffic
give the same groups more often than with k-means, or with more vectors than K.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, svd
from scipy.sparse import csr_array

from tralfm_core.model.em.lanczos import Matrix, leading_eigenvectors

_DEGREE_FLOOR = 0.3  # of the mean, or a few stray trips would count as a group
_MOST_ROUNDS = 30, 100  # with many groups and with few. Many come back no more often for the later rounds
_VARIMAX_WORK = 20_000_000  # rows times K squared


def spectral_groups(rows: csr_array, k: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """A group below K for each row. There are fewer groups where the matrix has a lower rank."""
    # A row with many like it counts for less, so a small group of its own ranks above a large one's variants.
    degrees = rows @ rows.sum(axis=0)
    scales = np.repeat(1 / np.sqrt(degrees + _DEGREE_FLOOR * degrees.mean()), np.diff(rows.indptr))
    vectors = _leading_vectors(csr_array((rows.data * scales, rows.indices, rows.indptr), rows.shape), k, rng)
    sample = vectors[:: 1 + min(len(vectors) * k * k // _VARIMAX_WORK, len(vectors) // (50 * k))]
    return (vectors @ _varimax(np.ascontiguousarray(sample))).argmax(axis=1)


def _leading_vectors(rows: csr_array, k: int, rng: np.random.Generator) -> Matrix:
    """The left singular vectors: by way of the right ones, where those are shorter."""
    wide = rows.shape[0] < rows.shape[1]
    squares, vectors = leading_eigenvectors(rows.T.tocsr() if wide else rows, k, rng)
    leading = np.flatnonzero(squares > 1e-5 * squares.max())[::-1]
    return vectors[:, leading] if wide else rows @ (vectors[:, leading] / np.sqrt(squares[leading]))


def _varimax(vectors: Matrix) -> Matrix:
    """The rotation after which each column is large in a few rows, and positive there."""
    # Begin with the axes at rows that lie far apart. With groups of one size, unturned axes would never move.
    apart = qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]
    left, _, right = svd(vectors[apart].T)
    turn, reached, products = left @ right, 0.0, vectors.T @ vectors
    turned, cubes = np.empty_like(vectors), np.empty_like(vectors)
    for _ in range(np.clip(3000 // len(turn), *_MOST_ROUNDS)):
        np.matmul(vectors, turn, out=turned)
        np.square(turned, out=cubes)
        cubes *= turned
        with_turned = products @ turn
        mean_squares = (turn * with_turned).sum(axis=0) / len(vectors)
        left, values, right = svd(vectors.T @ cubes - with_turned * mean_squares)
        if values.sum() <= reached * (1 + 1e-5):
            break
        turn, reached = left @ right, values.sum()
    turned = vectors @ turn
    return np.where((turned * turned * turned).sum(axis=0) < 0, -turn, turn)
