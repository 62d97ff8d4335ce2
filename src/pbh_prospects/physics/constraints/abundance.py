"""The least ‖C‖ and the largest f_PBH (Lehmann, Profumo & Yant 2018, arXiv:1801.00808)."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from pbh_prospects.physics.constraints.bounds import constraint_norm
from pbh_prospects.physics.units import Array


def least_norm_mixture(columns: Array) -> Array:
    """The x >= 0 with Σx = 1 that minimises ‖columns · x‖.

    This is the nearest point of a convex hull. Non-negative least squares for
    ‖columns · y‖² + (Σy - 1)² gives it exactly, as x = y/Σy (Lawson & Hanson 1974, ch. 23).
    """
    norms = np.linalg.norm(columns, axis=0)
    unit = norms.min() / norms  # columns of unit length keep the solver well conditioned
    target = np.append(np.zeros(len(columns)), 1.0)
    y = unit * nnls(np.vstack([columns / norms, unit]), target, maxiter=100 * len(norms))[0]
    return y / y.sum()


def least_norm_shape(matrix: Array, in_dp: NDArray[np.bool_], r_dp: float) -> Array:
    """The weights that sum to 1, with `r_dp` in the window, and have the least ‖C‖."""
    # Every such shape is a mixture of shapes with one bin inside the window and one outside.
    inner, outer = (grid.ravel() for grid in np.meshgrid(*map(np.flatnonzero, (in_dp, ~in_dp))))
    mixture = least_norm_mixture(r_dp * matrix[:, inner] + (1 - r_dp) * matrix[:, outer])
    weights = np.zeros(len(in_dp))
    np.add.at(weights, inner, r_dp * mixture)
    np.add.at(weights, outer, (1 - r_dp) * mixture)
    return weights


def largest_abundance(matrix: Array, in_dp: NDArray[np.bool_], r_dp: float) -> float:
    """The largest f_PBH that the bounds allow without the background. It may exceed 1."""
    return 1 / constraint_norm(matrix, least_norm_shape(matrix, in_dp, r_dp))
