"""The two-pass regression on simple betas."""

from typing import Any

from factorpricing.models._keywords import explains_keywords
from factorpricing.models._least_squares import LeastSquaresModel


class SimpleBetaCSR(LeastSquaresModel):
    r"""The cross-sectional regression on simple betas, with Kan and Robotti's standard errors.

    Each beta comes from a regression on one factor alone,
    :math:`\beta^*_{ik} = \mathrm{cov}(r_i, f_k) / \mathrm{var}(f_k)`. On a full panel the
    fit is that of `TwoPass`, but a premium is now zero exactly when its factor adds nothing to the
    others in explaining mean returns, which makes this the model for choosing factors.

    ``fit`` offers the covariances of `TwoPass` and ``"elliptical"``, Kan and Robotti's Lemma 1.

    Parameters
    ----------
    portfolios, factors : DataFrame, Series or array
        T x N returns and T x K factors.
    risk_free, weighting, sigma, priced, characteristics, excess_of, missing, min_obs
        As in `TwoPass`.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> returns, factors = data.loc[:, "S1V1":"S5V5"], data[["MktRF", "SMB", "HML"]]
    >>> fp.SimpleBetaCSR(returns, factors, excess_of=data["RF"]).fit().tvalues.round(2)
    MktRF    5.05
    SMB     -0.22
    HML      4.94
    dtype: float64
    """

    _simple = True
    _cov_types = (
        "robust",
        "fama-macbeth",
        "shanken",
        "jagannathan-wang",
        "elliptical",
        "bootstrap",
    )

    @explains_keywords
    def __init__(
        self,
        portfolios: Any,
        factors: Any,
        *,
        risk_free: bool = False,
        weighting: str = "ols",
        sigma: Any = None,
        priced: Any = None,
        characteristics: Any = None,
        excess_of: Any = None,
        missing: str = "available",
        min_obs: int | None = None,
    ) -> None:
        self._construct(
            portfolios=portfolios,
            factors=factors,
            risk_free=risk_free,
            weighting=weighting,
            priced=priced,
            missing=missing,
            min_obs=min_obs,
            sigma=sigma,
            characteristics=characteristics,
            excess_of=excess_of,
        )
