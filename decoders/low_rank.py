"""A kernel matrix as columns, which are cheaper to work on where they are few."""

import numpy as np
from scipy.linalg import lapack

_NEGLIGIBLE = 1e-11  # of the largest variance


def kernel_columns(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factorise a kernel by pivoted Cholesky: columns whose inner products it holds, and rows that span them."""
    factor, pivots, rank, _ = lapack.dpstrf(gram.T, tol=_NEGLIGIBLE * np.abs(np.diag(gram)).max(), lower=True)
    columns = np.zeros((len(gram), max(rank, 1)))
    columns[pivots - 1, :rank] = np.tril(factor[:, :rank])
    return columns, pivots[:rank] - 1


def reproduces(columns: np.ndarray, gram: np.ndarray) -> bool:
    """Check that columns give the kernel back, which they cannot unless it is positive semi-definite."""
    return bool(np.abs(columns @ columns.T - gram).max() <= 100 * _NEGLIGIBLE * np.abs(np.diag(gram)).max())
