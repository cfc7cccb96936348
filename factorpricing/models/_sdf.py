"""A stochastic discount factor that is linear in the factors."""

from typing import Any, TypedDict, get_args

from factorpricing import _options
from factorpricing._types import MissingInFullPanel, Numbers, SDFWeighting, Table
from factorpricing.data.panel._build import build_full_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators._sdf import DiscountFactor, Moments, first_stage
from factorpricing.estimators._second_pass import Terms
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._long_run import Lags
from factorpricing.inference._request import Covariance, Request
from factorpricing.inference._sdf import (
    efficient_stage,
    sdf_covariance,
)
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import PanelModel, make_regressors
from factorpricing.models._sdf_results import LinearSDFResults
from factorpricing.models.checks import _inputs, _sample, _sdf
from factorpricing.results.verdicts import _lags, _rule


class _Options(TypedDict):
    risk_free: bool
    weighting: str
    stages: int
    weight_lags: int
    gross: bool


class LinearSDF(PanelModel[_Options, DiscountFactor, LinearSDFResults]):
    r"""Estimate a stochastic discount factor that is linear in the factors, by GMM.

    A factor's coefficient is zero if the factor adds nothing to the other factors in pricing the
    assets. The results also give the risk premia that the coefficients imply.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. With gross returns, the ``Intercept`` of the discount
        factor always implies such a rate.
    weighting : {"hj", "identity"}, default "hj"
        The weights of the first stage. The Hansen-Jagannathan weights, "hj", are the inverse of the
        covariance matrix of excess returns, or of the second moments of gross returns. These
        weights need T > N + K.
    stages : {1, 2}, default 1
        With 2, the model is fitted again with the efficient weights from the first stage.
    weight_lags : int, default 0
        The number of Newey-West lags in the efficient weights. The covariance of the second stage
        uses the same lags.
    gross : bool, default False
        If True, the returns are gross returns, such as 1.01 for a gain of 1%.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"raise", "drop-periods", "drop-assets"}, default "raise"
        This model needs returns without gaps. If the returns have gaps, the model can raise an
        error, drop the periods that have a gap, or drop the assets that have a gap.

    Notes
    -----
    For excess returns, the discount factor is :math:`y_t = 1 - b'(f_t - \bar f)`, and the model
    says that :math:`E[r_t y_t]` equals zero or the zero-beta rate. For gross returns, the discount
    factor is :math:`y_t = \theta_0 + \theta_1' f_t`, and the model says that :math:`E[R_t y_t]`
    equals 1.

    `fit` returns `LinearSDFResults`. The default ``cov_type`` is ``"robust"``, which is valid even
    if the model is misspecified. The other choice is ``"correct-model"``, which is the only choice
    with ``stages=2``. `fit` warns if there are too few periods for the estimated weights or for the
    lags.

    References
    ----------
    Hansen, L. P. and R. Jagannathan (1997). Assessing specification errors in stochastic discount
    factor models. *Journal of Finance* 52, 557-590.

    Kan, R. and C. Robotti (2008). Specification tests of asset pricing models using excess returns.
    *Journal of Empirical Finance* 15, 816-838.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> returns, factors = data.loc[:, "S1V1":"S5V5"], data[["MktRF", "HML"]]
    >>> fp.LinearSDF(returns, factors, excess_of=data["RF"]).fit().params.round(2)
    MktRF    4.75
    HML      6.94
    dtype: float64
    """

    _results = LinearSDFResults
    _recipes = (Terms.BETAS, Terms.MISSPECIFICATION)
    _checks = (
        _sample.left_out,
        *_inputs.OF_PANEL,
        _sdf.noisy_betas,
        _sdf.noisy_weights,
        _sdf.short_sample,
        _lags.many_lags,
        _lags.serial_correlation(lambda fit: (fit.estimate.influence(False), fit.estimate.names)),
        _rule.measurement_error,
    )

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        risk_free: bool = False,
        weighting: SDFWeighting = "hj",
        stages: int = 1,
        weight_lags: int = 0,
        gross: bool = False,
        excess_of: Numbers | None = None,
        missing: MissingInFullPanel = "raise",
    ) -> None:
        options: _Options = {
            "risk_free": _options.flag("risk_free", risk_free),
            "weighting": _options.choice("weighting", weighting, get_args(SDFWeighting)),
            "stages": _options.integer("stages", stages, 1),
            "weight_lags": _options.integer("weight_lags", weight_lags, 0),
            "gross": _options.flag("gross", gross),
        }
        if stages > 2:
            raise SpecificationError(
                f"stages must be 1 or 2, not {stages}. With 1, the model uses the weights that "
                "weighting= names. With 2, the model is fitted again with efficient weights. For "
                "iterated GMM, use linearmodels' LinearFactorModelGMM, whose results compare takes."
            )
        if weight_lags and stages == 1:
            raise SpecificationError(
                "weight_lags applies only with stages=2. With one stage, give the lags to "
                "fit(bandwidth=...)."
            )
        if gross and excess_of is not None:
            raise SpecificationError(
                "Gross returns cannot have a rate subtracted. Remove excess_of, or remove "
                "gross=True."
            )
        panel = build_full_panel("LinearSDF", portfolios, factors, excess_of, missing, gross=gross)
        if weight_lags >= len(panel.dates):
            raise SpecificationError(
                f"weight_lags must be fewer than the {len(panel.dates)} periods."
            )
        self._set_up(panel, options)

    @classmethod
    def _take_constant(cls, constant: bool, options: dict[str, Any]) -> None:
        if options.get("gross") and not constant:
            raise SpecificationError("The gross form needs its intercept. Remove the 0 or -1 term.")
        super()._take_constant(constant, options)

    @property
    def _cov_types(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("robust", "correct-model") if self._options["stages"] == 1 else ("correct-model",)

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> DiscountFactor:
        moments = Moments(panel.returns, panel.factors, options["gross"], options["risk_free"])
        names = list(make_regressors(panel, moments.constant).names)
        if options["gross"]:
            names[0] = "Intercept"
        first = first_stage(moments, options["weighting"] == "hj", names)
        if options["stages"] == 1:
            return first
        return efficient_stage(
            first, Lags("bartlett", options["weight_lags"]), "stages=2", "stages=1"
        )

    def _covariance(self, request: Request) -> Covariance:
        weight_lags = self._options["weight_lags"] if self._options["stages"] == 2 else None
        return sdf_covariance(self._fitted, weight_lags, request)

    def _lines(self) -> dict[str, str]:
        weights = "HJ" if self._options["weighting"] == "hj" else "identity"
        return {
            "Returns": "gross" if self._options["gross"] else "excess",
            "Weights": f"{weights}, then efficient" if self._options["stages"] == 2 else weights,
            **super()._lines(),
        }
