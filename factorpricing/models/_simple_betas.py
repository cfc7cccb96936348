"""The two-pass regression on simple betas."""

from factorpricing._types import Missing, Names, Numbers, Table, Weighting
from factorpricing.estimators._second_pass import Terms
from factorpricing.inference._cov_types import Formula
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._least_squares import LeastSquaresModel


class SimpleBetaCSR(LeastSquaresModel):
    r"""Estimate premia on simple betas, to test whether a factor adds to the other factors.

    A simple beta comes from a regression on one factor alone. Its premium is zero exactly when the
    factor adds nothing to the other factors in explaining the mean returns. So use this class to
    choose factors. The standard errors are those of Kan and Robotti (2009).

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. This option does not subtract anything from the returns.
    weighting : {"ols", "gls", "wls"}, default "ols"
        The weights of the second pass, as in `TwoPass`.
    sigma : DataFrame or array, optional
        A known N x N covariance matrix, whose inverse gives the weights.
    priced : str or list of str, optional
        The factors whose betas enter the second pass. By default, all the factors are priced.
    characteristics : DataFrame or dict, optional
        More regressors for the second pass, as in `TwoPass`.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"available", "drop-periods", "drop-assets", "raise"}, default "available"
        What to do if the returns have gaps, as in `TwoPass`.
    min_obs : int, optional
        The number of returns that an asset with gaps needs, as in `TwoPass`.

    Notes
    -----
    The simple beta of asset i on factor k is
    :math:`\beta^*_{ik} = \mathrm{cov}(r_i, f_k) / \mathrm{var}(f_k)`. If the returns have no gaps,
    the fitted mean returns are the same as those of `TwoPass`. Only the meaning of the premia is
    different: a premium on simple betas is not the factor's expected return.

    `fit` returns `TwoPassResults`. The choices of ``cov_type`` are those of `TwoPass`, and also
    ``"elliptical"``, which is Lemma 1 of the paper.

    References
    ----------
    Kan, R. and C. Robotti (2009). A note on the estimation of asset pricing models using simple
    regression betas. Federal Reserve Bank of Atlanta Working Paper 2009-12.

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
    _recipes = (*Terms, Formula.SHANKEN, Formula.ELLIPTICAL, Formula.RESAMPLES)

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
            sigma=sigma,
            characteristics=characteristics,
            excess_of=excess_of,
        )
