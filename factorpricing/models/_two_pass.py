"""The two-pass regression on multiple-regression betas."""

from typing import Any

from factorpricing.models._keywords import explains_keywords
from factorpricing.models._least_squares import LeastSquaresModel


class TwoPass(LeastSquaresModel):
    r"""The two-pass regression of Black, Jensen and Scholes (1972) and Fama and MacBeth (1973).

    The first pass regresses each asset's returns on the factors,
    :math:`r_{it} = a_i + \beta_i' f_t + \epsilon_{it}`. The second regresses mean returns on
    the betas, :math:`\hat\gamma = (X'WX)^{-1} X'W \bar r`.

    ``fit`` offers the covariances ``"robust"`` (the default, valid also if the model is
    misspecified), ``"fama-macbeth"``, ``"shanken"``, ``"jagannathan-wang"`` and ``"bootstrap"``.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        T x N returns. Labelled inputs are matched by calendar period, and arrays by position.
    factors : DataFrame, Series or array
        T x K factors, without a constant.
    risk_free : bool
        Estimate a zero-beta rate. It comes first in ``params``, labelled ``risk_free``.
    weighting : {"ols", "gls", "wls"}
        W is the identity, the inverse sample covariance of the returns, or the inverse
        residual variances.
    sigma : DataFrame or array, optional
        A known N x N covariance whose inverse is W. Matched by label if it has labels.
    priced : str or list of str, optional
        The factors whose betas enter the second pass. All factors stay in the first.
    characteristics : DataFrame or dict, optional
        More second-pass regressors: an N x C frame, or a mapping of names to T x N frames. The
        value dated t meets the return dated t, so lag them yourself.
    bias_correction : {"robust", "chen-kan", "litzenberger-ramaswamy", "kim"}, optional
        Correct the premia for the estimation error in the betas. Use "robust" for individual
        stocks. It allows gaps, and a residual variance that moves with the factors. It assumes
        that the betas are constant and that the gaps are unrelated to the returns, so delisting
        returns belong in the data. The other three are as their papers define them. They assume
        a constant residual variance, and need a full panel, OLS or GLS, every factor priced and
        no characteristics. For them, ``sigma`` must be the covariance of the first-pass
        residuals. "kim" with GLS is maximum likelihood.
    excess_of : Series, array or float, optional
        A rate to subtract from the returns.
    missing : {"available", "drop-periods", "drop-assets", "raise"}
        What to do about gaps in the returns. With "available", each asset's betas come from
        its own periods, each period's regression uses the assets present, and the premia are
        the mean of the period estimates.
    min_obs : int, optional
        The fewest returns that an asset with gaps needs. The default is 12, or K + 2 if that
        is more, and at most T.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> returns, factors = data.loc[:, "S1V1":"S5V5"], data[["MktRF", "SMB", "HML"]]
    >>> fp.TwoPass(returns, factors, excess_of=data["RF"]).fit("shanken").tvalues.round(2)
    MktRF    4.24
    SMB      0.19
    HML      4.19
    dtype: float64
    """

    _simple = False
    _cov_types = ("robust", "fama-macbeth", "shanken", "jagannathan-wang", "bootstrap")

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
        bias_correction: str | None = None,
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
            correction=bias_correction,
            sigma=sigma,
            characteristics=characteristics,
            excess_of=excess_of,
        )
