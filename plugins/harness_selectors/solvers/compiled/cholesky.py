"""A Cholesky factor that grows by a row at a time. It lies in the lower triangle, with reciprocals on the diagonal."""

import numpy as np

from .compilation import Matrix, Vector, step
from .rows import COLLINEAR


@step
def append_row(factor: Matrix, i: int) -> None:
    """Turn row i, which holds the matrix's own, into the factor's. A collinear variable gets a coefficient of 0."""
    remainder = factor[i, i]
    for j in range(i):
        entry = factor[i, j]
        for k in range(j):
            entry -= factor[i, k] * factor[j, k]
        factor[i, j] = entry = entry * factor[j, j]
        remainder -= entry * entry
    factor[i, i] = 1 / np.sqrt(remainder) if remainder > COLLINEAR else 0.0


@step
def cholesky(matrix: Matrix) -> Matrix:
    """Written over the matrix."""
    for i in range(len(matrix)):
        append_row(matrix, i)
    return matrix


@step
def solve_row(factor: Matrix, i: int, right: float, solution: Vector) -> None:
    """Entry i of L⁻¹ b, from b's own and the earlier ones."""
    for j in range(i):
        right -= factor[i, j] * solution[j]
    solution[i] = right * factor[i, i]


@step
def forward_solve(factor: Matrix, right: Vector) -> Vector:
    """L⁻¹ right."""
    solution = np.empty(len(right))
    for i in range(len(right)):
        solve_row(factor, i, right[i], solution)
    return solution


@step
def backward_solve(factor: Matrix, right: Vector) -> Vector:
    """L'⁻¹ right."""
    solution = right.copy()
    for i in range(len(right) - 1, -1, -1):
        solution[i] *= factor[i, i]
        for j in range(i):
            solution[j] -= solution[i] * factor[i, j]
    return solution
