"""OLS, 2SLS, LIML, B2SLS and Fuller betas, with the other assets' returns as instruments.

All are ``b = (X'(I - kappa M_i) X)^-1 X'(I - kappa M_i) y_i``, where M_i removes the instruments.
That is the paper's (11) with ``kappa = 1 + k``. M_i is the M of all N returns plus a projection
on y_i's own residual, so one factorisation serves every asset.
"""

import numpy as np
from scipy.linalg import cho_solve

from factorpricing._arrays import Array, cholesky, invert, second_moment
from factorpricing.estimators._olive import Instrumented, weak_instruments_error
from factorpricing.exceptions import DataError


class KClass(Instrumented):
    def __init__(
        self, returns: Array, factors: Array, centred: bool, method: str, fuller_alpha: float
    ) -> None:
        super().__init__(returns, factors, centred)
        periods, assets = returns.shape
        xx, xy = second_moment(self.x), self.y.T @ self.x / periods
        if method == "ols":
            inverse = np.linalg.inv(xx)
            self.set_slopes(xy @ inverse)
            self.covariances = self.noise[:, None, None] * inverse
            return
        yy = second_moment(self.y)
        unexplained = self._unexplained(yy, xy)
        instruments = assets - 1
        kappa: Array
        if method == "2sls":
            kappa = np.ones(assets)
        elif method == "b2sls":
            # The paper prints (K-2)/T, which leaves most of the bias that its table shows gone.
            kappa = np.full(assets, periods / (periods - instruments + 2))
        else:
            total = np.empty_like(unexplained)
            total[:, 0, 0], total[:, 1:, 1:] = yy.diagonal(), xx
            total[:, 0, 1:] = total[:, 1:, 0] = xy
            kappa = _smallest_ratio(total, unexplained)
            if method == "fuller":
                kappa -= fuller_alpha / (periods - instruments - centred)
        kappa = kappa[:, None, None]
        if not invert(xx - unexplained[:, 1:, 1:])[1].all():
            raise weak_instruments_error()
        inverse = np.linalg.inv(xx - kappa * unexplained[:, 1:, 1:])
        self.set_slopes((inverse @ (xy[:, :, None] - kappa * unexplained[:, 1:, :1]))[:, :, 0])
        if method == "b2sls":  # Its X'(I - kappa M)X can be negative; the IV sandwich cannot.
            inverse = inverse @ (xx + kappa * (kappa - 2) * unexplained[:, 1:, 1:]) @ inverse
        self.covariances = self.noise[:, None, None] * inverse

    def _unexplained(self, yy: Array, xy: Array) -> Array:
        """``[y_i, X]' M_i [y_i, X] / T`` for every asset."""
        lower = cholesky(yy)
        if lower is None:
            raise DataError(
                "The instruments are collinear, because an asset is constant, repeated or a "
                'combination of other assets. Drop that asset, or use method="olive".'
            )
        precision = cho_solve((lower, True), np.eye(len(yy)))
        mimicking = precision @ xy
        own = np.column_stack([np.ones(len(yy)), mimicking])
        moments = own[:, :, None] * own[:, None, :] / precision.diagonal()[:, None, None]
        moments[:, 1:, 1:] += second_moment(self.x - self.y @ mimicking)
        return moments


def _smallest_ratio(total: Array, unexplained: Array) -> Array:
    """LIML's kappa: the smallest ``a' total a / a' unexplained a``, asset by asset."""
    if not invert(total)[1].all():
        raise DataError(
            "The factors explain an asset exactly, so LIML is undefined for that asset. Drop that "
            'asset, or use method="olive".'
        )
    root = np.linalg.inv(np.linalg.cholesky(total))
    return 1 / np.linalg.eigvalsh(root @ unexplained @ root.swapaxes(1, 2))[:, -1]
