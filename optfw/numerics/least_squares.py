"""Linear least squares by QR decomposition."""

from dataclasses import dataclass

import numpy as np

SINGULAR = 1e-10


@dataclass(frozen=True)
class Solution:
    """A least-squares solution.

    Attributes:
        q: orthonormal columns that span those of the matrix, in their order.
        root: the inverse of R. The coefficients' covariance is `root @ root.T` times the variance.
    """

    coefficients: np.ndarray
    residuals: np.ndarray
    q: np.ndarray
    root: np.ndarray

    @property
    def leverages(self) -> np.ndarray:
        return np.asarray((self.q**2).sum(axis=1))

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the residuals."""
        return len(self.residuals) - len(self.coefficients)

    @property
    def variance(self) -> float:
        """The mean square of the residuals; NaN if there are as many columns as rows."""
        return float(self.residuals @ self.residuals / self.freedom) if self.freedom else np.nan


def least_squares(matrix: np.ndarray, y: np.ndarray) -> Solution:
    """Solve for a matrix whose columns are independent."""
    sizes = np.linalg.norm(matrix, axis=0)
    q, r = np.linalg.qr(matrix / sizes)
    projected = q.T @ y
    coefficients = np.linalg.solve(r, projected) / sizes
    return Solution(coefficients, y - q @ projected, q, np.linalg.inv(r) / sizes[:, None])


def independent_columns(matrix: np.ndarray, tolerance: float = SINGULAR) -> np.ndarray:
    """Mask of the columns that are no combination of those before them (Gram-Schmidt, twice)."""
    sizes = np.linalg.norm(matrix, axis=0)
    scaled = matrix / np.where(sizes > 0, sizes, 1.0)
    if len(scaled) > scaled.shape[1]:
        scaled = np.linalg.qr(scaled, mode="r")  # the same angles between columns, in fewer rows
    basis, kept = np.empty((len(scaled), 0)), np.zeros(len(sizes), dtype=bool)
    for position, column in enumerate(scaled.T):
        for _ in range(2):
            column = column - basis @ (basis.T @ column)
        if (rest := np.linalg.norm(column)) > tolerance:
            basis, kept[position] = np.column_stack([basis, column / rest]), True
    return kept


def row_products(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`rows @ matrix`, row by row, so that no digit depends on how many rows there are."""
    return np.asarray((np.ascontiguousarray(rows)[:, None, :] @ matrix)[:, 0])
