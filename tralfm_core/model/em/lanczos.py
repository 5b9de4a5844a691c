"""The leading eigenvectors of AᵀA for a sparse A, by block Lanczos.

A product with eight vectors costs about as much as with one, since both wait for the same scattered rows.
That makes this several times as fast as ARPACK, which takes one at a time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.sparse import csr_array

from tralfm_core.compiling import kernel
from tralfm_core.model.counting import aligned_zeros
from tralfm_core.model.lanes import WIDTH, load, padded_width, splat, store

Matrix = NDArray[np.float32]

_TOLERANCE = 3e-3  # each residual, over its eigenvalue
_NOISE = (
    2e-6  # of the largest product. Added to each, so that a matrix of low rank still gives new directions
)


def leading_eigenvectors(matrix: csr_array, k: int, rng: np.random.Generator) -> tuple[Matrix, Matrix]:
    """Up to K eigenvalues of `matrix.T @ matrix`, ascending, and their vectors as columns."""
    size, most = matrix.shape[1], padded_width(4 * k + 160)
    if size <= 1.25 * most:
        values, vectors = np.linalg.eigh((matrix.T @ matrix).toarray().astype(np.float64))
        return values[-k:].astype(np.float32), vectors[:, -k:].astype(np.float32)

    entries = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    basis, projected = np.empty((most, size), np.float32), np.zeros((most, most), np.float32)
    block, product = (aligned_zeros(size, WIDTH, np.float32) for _ in range(2))
    block[:] = _orthonormal(rng.standard_normal(block.shape, np.float32))
    check, largest = 2 * k + 4 * WIDTH, 0.0
    for end in range(WIDTH, most + 1, WIDTH):
        newest, recent = slice(end - WIDTH, end), slice(max(end - 2 * WIDTH, 0), end)
        basis[newest] = block.T
        product[:] = 0
        _add_gram_product(*entries, block, product)
        largest = max(largest, float(np.linalg.norm(product)))
        projected[recent, newest] = basis[recent] @ product
        product -= basis[recent].T @ projected[recent, newest]
        if end >= min(check, most):
            values, turn = eigh(projected[:end, :end], lower=False, driver="evd")
            values, turn = values[-k:], turn[:, -k:]
            residuals = np.linalg.norm(np.linalg.qr(product, "r") @ turn[newest], axis=0)
            if (residuals <= _TOLERANCE * values + 5 * _NOISE * values[-1]).all():
                break
            check = end + k // 6
        product += (rng.random(product.shape, np.float32) - 0.5) * (_NOISE * largest / size**0.5)
        # In exact arithmetic it would be orthogonal to the older blocks already.
        fresh = _orthonormal(product)
        block[:] = _orthonormal(fresh - basis[:end].T @ (basis[:end] @ fresh))
    return values, basis[:end].T @ turn


def compile_product() -> None:
    """Load or compile the kernel, on a matrix of no rows."""
    starts, block = np.zeros(1, np.uint32), np.zeros((1, WIDTH), np.float32)
    _add_gram_product(starts, starts, block[0], block, block)


def _orthonormal(block: NDArray[np.floating]) -> Matrix:
    """Cholesky QR, with the small matrix in double precision."""
    exact = block.astype(np.float64)
    return block @ np.linalg.inv(np.linalg.cholesky(exact.T @ exact)).T.astype(np.float32)


@kernel
def _add_gram_product(
    starts: NDArray[np.uint32], columns: NDArray[np.uint32], values: Matrix, block: Matrix, product: Matrix
) -> None:
    """`product += A.T @ (A @ block)` for eight vectors, in one pass over A's rows."""
    for row in range(len(starts) - 1):
        total = splat(0.0)
        for entry in range(starts[row], starts[row + 1]):
            total = total + splat(values[entry]) * load(block, columns[entry] * WIDTH)
        for entry in range(starts[row], starts[row + 1]):
            at = columns[entry] * WIDTH
            store(product, at, load(product, at) + splat(values[entry]) * total)
