"""The two-pass regression on multiple-regression betas."""

from factorpricing._types import BiasCorrection, Missing, Names, Numbers, Table, Weighting
from factorpricing.estimators._second_pass import Terms
from factorpricing.inference._cov_types import Formula
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._least_squares import LeastSquaresModel


class TwoPass(LeastSquaresModel):
    r"""Estimate risk premia by the two-pass regression, with optional bias corrections.

    The first pass regresses each asset's returns on the factors, to get the asset's betas. The
    second pass regresses the assets' mean returns on the betas. Its slopes are the risk premia.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets. Inputs with dates are matched by calendar period, and
        arrays are matched by position.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. The rate comes first in ``params``, with the label
        ``risk_free``. This option does not subtract anything from the returns.
    weighting : {"ols", "gls", "wls"}, default "ols"
        The weights of the second pass. OLS weights all assets equally. GLS uses the inverse of the
        returns' covariance matrix. WLS uses the inverse of each asset's residual variance.
    sigma : DataFrame or array, optional
        A known N x N covariance matrix, whose inverse gives the weights. A DataFrame is matched to
        the assets by label.
    priced : str or list of str, optional
        The factors whose betas enter the second pass. By default, all the factors are priced. The
        first pass always uses all the factors.
    characteristics : DataFrame or dict, optional
        More regressors for the second pass. Give an N x C frame, or a dict of T x N frames if the
        characteristics change over time. The value dated t is used for the return dated t, so you
        must lag the characteristics yourself.
    bias_correction : {"robust", "chen-kan", "litzenberger-ramaswamy", "kim"}, optional
        Correct the premia for the estimation error in the betas. Use "robust" for individual
        stocks. The Notes say what each correction assumes.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"available", "drop-periods", "drop-assets", "raise"}, default "available"
        What to do if the returns have gaps. With "available", each asset's betas come from the
        asset's own periods, and each period's regression uses the assets that are present. The
        premia are then the mean of the period estimates.
    min_obs : int, optional
        The number of returns that an asset with gaps needs. The default is the larger of 12 and K +
        2, but at most T.

    Notes
    -----
    The first pass is :math:`r_{it} = a_i + \beta_i' f_t + \epsilon_{it}`. The premia are
    :math:`\hat\gamma = (X'WX)^{-1} X'W \bar r`, where X holds the betas and any other regressors, W
    holds the weights, and :math:`\bar r` holds the mean returns.

    `fit` returns `TwoPassResults`. The default ``cov_type`` is ``"robust"``, which is valid even if
    the model is misspecified. The other choices are ``"fama-macbeth"``, ``"shanken"``,
    ``"jagannathan-wang"`` and ``"bootstrap"``.

    The "robust" bias correction allows for gaps, and for a residual variance that moves with the
    factors. It assumes that the betas are constant, and that the gaps are unrelated to the returns.
    So delisting returns belong in the data.

    The other three corrections follow their papers, and assume a constant residual variance. They
    need returns without gaps, OLS or GLS, every factor priced, and no characteristics. With these
    corrections, ``sigma`` must be the covariance matrix of the first-pass residuals. Kim's
    correction with GLS is maximum likelihood.

    References
    ----------
    Fama, E. F. and J. D. MacBeth (1973). Risk, return, and equilibrium: empirical tests. *Journal
    of Political Economy* 81, 607-636.

    Chen, R. and R. Kan (2004). Finite sample analysis of two-pass cross-sectional regressions.
    Working paper, University of Toronto.

    Kan, R., C. Robotti and J. Shanken (2013). Pricing model performance and the two-pass
    cross-sectional regression methodology. *Journal of Finance* 68, 2617-2649.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> formula = ". ~ MktRF + SMB + HML + Mom"
    >>> model = fp.TwoPass.from_formula(formula, data, excess_of="RF")
    >>> model.fit("shanken").tvalues.round(2)
    MktRF    4.81
    SMB      0.67
    HML      2.94
    Mom      5.90
    dtype: float64
    """

    _simple = False
    _cov_types = ("robust", "fama-macbeth", "shanken", "jagannathan-wang", "bootstrap")
    _recipes = (*Terms, Formula.SHANKEN, Formula.RESAMPLES)

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        risk_free: bool = False,
        weighting: Weighting = "ols",
        sigma: Table | None = None,
        priced: Names | None = None,
        characteristics: Table | None = None,
        bias_correction: BiasCorrection | None = None,
        excess_of: Numbers | None = None,
        missing: Missing = "available",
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
