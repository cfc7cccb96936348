"""Meng, Hu and Bai's two-step GMM betas, whose weights follow from the factor structure.

The moments are ``E[y_j (y_i - x'b_i)] = 0`` for ``j != i``. OLIVE is the first step.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from factorpricing._arrays import Array, second_moment
from factorpricing.estimators._olive import Instrumented, Olive, Structure, error_structure
from factorpricing.exceptions import DataError


def first_step(returns: Array, factors: Array, centred: bool) -> tuple[Olive, Structure]:
    olive = Olive(returns, factors, "partial" if centred else "none")
    structure = error_structure(olive, centred)
    if (structure.idiosyncratic <= 1e-14 * olive.squares).any():
        raise DataError(
            "An asset has no noise of its own, so GMM would give that asset an infinite weight. "
            'Use method="olive".'
        )
    return olive, structure


class EquationGMM(Instrumented):
    """Equation (20), with the weights inverted as in (19) and asset i removed by a downdate."""

    def __init__(self, returns: Array, factors: Array, centred: bool) -> None:
        super().__init__(returns, factors, centred)
        olive, structure = first_step(returns, factors, centred)
        periods, size = factors.shape
        # Products of [G, B] with [G, B, m_i] in the metric Omega^-1, without asset i's row.
        # G is Y'X/T and m_i is Y'y_i/T.
        both = np.hstack([self.y.T @ self.x / periods, structure.betas])
        scaled = both / structure.idiosyncratic[:, None]
        with_own = self.y.T @ (self.y @ scaled) / periods - scaled * olive.squares[:, None]
        products = np.concatenate(
            [both.T @ scaled - both[:, :, None] * scaled[:, None, :], with_own[:, :, None]], axis=2
        )
        inner = np.linalg.inv(structure.signal) + products[:, size:, size:-1]
        weighted = products[:, :size] - products[:, :size, size:-1] @ np.linalg.solve(
            inner, products[:, size:]
        )
        inverse = np.linalg.inv(weighted[:, :, :size])
        self.set_slopes((inverse @ weighted[:, :, -1:])[:, :, 0])
        self.covariances = olive.noise[:, None, None] * inverse


def moment_covariance(structure: Structure) -> Array:
    """Appendix C's W, for the moments (i, j) with ``j != i`` in row-major order.

    Its entry for (i, j) and (h, k) is ``E[y_j y_k] E[u_i u_h]``, with u the residuals, plus
    ``var(e_i) var(e_h)`` when ``j = h`` and ``k = i``.
    """
    betas, signal, error, own = structure
    i, j, mirror = _pairs(len(betas))
    matrix = (betas @ signal @ betas.T + np.diag(own))[np.ix_(j, j)]
    matrix *= (betas @ error @ betas.T + np.diag(own))[np.ix_(i, i)]
    matrix[np.arange(len(i)), mirror] += own[i] * own[j]
    return matrix


def _pairs(assets: int) -> tuple[Array, Array, Array]:
    """Each moment's equation i and instrument j, and the position of the moment (j, i)."""
    i, j = np.nonzero(~np.eye(assets, dtype=bool))
    return i, j, j * (assets - 1) + i - (i > j)


class JointGMM(Instrumented):
    """Equation (22), with the Moore-Penrose inverse of W.

    W is singular once N > K + 1: for any antisymmetric matrix a with ``aB = 0``, the combination
    ``u'a y = e'a e`` of the moments is identically zero. With P the projection on those
    directions, the Moore-Penrose inverse is ``(W + cP)^-1 (I - P)`` for any c > 0.
    """

    def __init__(self, returns: Array, factors: Array, centred: bool) -> None:
        super().__init__(returns, factors, centred)
        structure = first_step(returns, factors, centred)[1]
        (periods, size), assets = factors.shape, returns.shape[1]
        i, j, mirror = _pairs(assets)
        basis = np.linalg.qr(structure.betas)[0]
        off = np.eye(assets) - basis @ basis.T
        null = off[np.ix_(i, i)] * off[np.ix_(j, j)] / 2
        null -= null[:, mirror]
        jacobian: Array = np.zeros((len(i), assets, size))
        jacobian[np.arange(len(i)), i] = (self.y.T @ self.x / periods)[j]
        jacobian = jacobian.reshape(len(i), -1)
        projected = jacobian - null @ jacobian
        matrix = moment_covariance(structure)
        matrix += null * matrix.diagonal().mean()
        try:
            weighted = cho_solve(cho_factor(matrix, overwrite_a=True), projected)
        except np.linalg.LinAlgError:
            raise DataError(
                'The joint GMM weights are singular for these data. Use method="olive".'
            ) from None
        inverse = np.linalg.inv(projected.T @ weighted)
        self.set_slopes((inverse @ (second_moment(self.y)[i, j] @ weighted)).reshape(assets, size))
        each = np.arange(assets)
        diagonal_blocks = inverse.reshape(assets, size, assets, size)[each, :, each]
        self.covariances = diagonal_blocks / (periods - size - centred)
