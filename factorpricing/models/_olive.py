"""Meng, Hu and Bai's instrumented betas, for factors measured with error."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, TypedDict, get_args

import pandas as pd

from factorpricing import _options
from factorpricing._messages import count
from factorpricing._types import Constant, Method, MissingInFullPanel, Names, Numbers, Table
from factorpricing.data.panel._build import build_full_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators import _olive, _resampled
from factorpricing.estimators._first_pass import FirstPass
from factorpricing.estimators._gmm import EquationGMM, JointGMM
from factorpricing.estimators._k_class import KClass
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._second_pass import CrossSection, Terms
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._cov_types import Formula, Recipe
from factorpricing.inference._covariance import two_pass_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models import _bootstrap
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import (
    PanelModel,
    make_regressors,
    priced_positions,
)
from factorpricing.models.checks import _inputs, _sample
from factorpricing.models.checks._olive import INSTRUMENTED, ORDINARY
from factorpricing.results._diagnosis import Diagnoses
from factorpricing.results._draws import Draws
from factorpricing.results._hints import REFUSED
from factorpricing.results._model_tests import ModelTests
from factorpricing.results._moments import TwoPasses
from factorpricing.results._periods import PeriodPremia
from factorpricing.results._placebo import Placebos
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Check
from factorpricing.results._weak_factors import WeakFactors
from factorpricing.results.verdicts import _lags

_METHODS = {
    "olive": "OLIVE",
    "ols": "OLS",
    "2sls": "2SLS",
    "liml": "LIML",
    "b2sls": "B2SLS",
    "fuller": "Fuller",
    "gmm": "two-step GMM",
    "joint-gmm": "joint GMM",
}
_JOINT_GMM_ASSETS = 60


class OLIVEResults(
    ModelTests, WeakFactors, Placebos, Diagnoses, PeriodPremia, Predictions, Premia, Draws
):
    """The results of `OLIVE`, as returned by ``fit()``.

    `betas` and `params` belong to the true factors, which have no measurement error.

    Examples
    --------
    >>> import factorpricing as fp
    >>> sample = fp.simulation.MeasurementErrorDesign(nobs=600).draw(0)
    >>> res = fp.OLIVE(sample.portfolios, sample.factors).fit()
    >>> res.measurement_error_share.round(1)
    factor    0.5
    dtype: float64
    """

    _record: TwoPasses
    _REFUSED: ClassVar[Mapping[str, str]] = {
        **REFUSED,
        "conf_set": "OLIVE has no confidence sets. The sets of TwoPass rest on OLS betas, so they "
        "are for the premia of the factors as measured, and can exclude the premia of the true "
        "factors that OLIVE estimates. If cautions reports no weak factor, use conf_int(). "
        "Otherwise follow the remedy in verdicts.",
    }

    @property
    def true_factors(self) -> pd.DataFrame:
        """The T x K estimates of the factors without their measurement error.

        The estimates come from a regression of each period's returns on the betas.
        """
        return self._by_period(
            _olive.true_factors(self._record.estimate.first), self._record.panel.factor_names
        )

    @property
    def measurement_error_share(self) -> pd.Series:
        """The share of each factor's variance that is measurement error, between 0 and 1.

        The share is ``1 - cov(true factor, factor) / var(factor)``. For a weak factor, this
        estimate is too high.
        """
        shares = _olive.measurement_error_share(self._record.estimate.first)
        return pd.Series(shares, self._record.panel.factor_names)


class _Options(TypedDict):
    risk_free: bool
    method: str
    constant: str
    fuller_alpha: float
    priced: list[int] | None


class OLIVE(PanelModel[_Options, CrossSection, OLIVEResults]):
    r"""Estimate betas and risk premia when the factors are measured with error.

    Measurement error in a factor makes its OLS betas too small. The estimator of Meng, Hu and Bai
    (2011) removes this bias. In each asset's first pass, it uses the returns of all the other
    assets as instruments for the factors. The second pass is OLS.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. This option does not subtract anything from the returns.
    method : {"olive", "ols", "2sls", "liml", "b2sls", "fuller", "gmm", "joint-gmm"}
        The estimator of the first pass. The default is "olive". 2SLS, LIML, B2SLS and Fuller's
        estimator need fewer assets than periods. Joint GMM allows at most 60 assets. The paper
        finds that two-step GMM is worse than OLIVE.
    constant : {"partial", "instrument", "none"}, default "partial"
        How the first pass treats the constant. "partial" subtracts the means from the data first,
        so the result does not depend on the units. "instrument" adds a column of ones to the
        instruments, as in the paper's equation (8), so the result depends on the units of the
        returns. These two choices differ only for ``method="olive"``. "none" fits no constant, as
        in the paper's simulations.
    fuller_alpha : float, default 1
        The constant of Fuller's estimator, for ``method="fuller"``.
    priced : str or list of str, optional
        The factors whose betas enter the second pass. By default, all the factors are priced.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"raise", "drop-periods", "drop-assets"}, default "raise"
        This model needs returns without gaps. If the returns have gaps, the model can raise an
        error, drop the periods that have a gap, or drop the assets that have a gap.

    Notes
    -----
    Let X hold the factors, :math:`Y_i` the returns of asset i, and :math:`Z_i` the returns of the
    other assets. The betas are :math:`\hat B_i = (X'Z_i Z_i'X)^{-1} X'Z_i Z_i'Y_i`. No N x N matrix
    is inverted, so N may be larger than T. The instruments are not valid if the residuals share a
    strong omitted factor.

    `fit` returns `OLIVEResults`. With ``method="olive"``, the default ``cov_type`` is ``"robust"``,
    and the other choices are ``"fama-macbeth"``, ``"shanken"``, ``"jagannathan-wang"`` and
    ``"bootstrap"``. With the other methods, the default is ``"shanken"``, and the other choices are
    ``"fama-macbeth"`` and ``"bootstrap"``.

    References
    ----------
    Meng, J. G., G. Hu and J. Bai (2011). OLIVE: a simple method for estimating betas when factors
    are measured with error. *Journal of Financial Research* 34, 27-60.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> model = fp.OLIVE.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF")
    >>> model.fit().beta_se.shape
    (30, 4)
    """

    _results = OLIVEResults

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        risk_free: bool = False,
        method: Method = "olive",
        constant: Constant = "partial",
        fuller_alpha: float = 1,
        priced: Names | None = None,
        excess_of: Numbers | None = None,
        missing: MissingInFullPanel = "raise",
    ) -> None:
        options: _Options = {
            "risk_free": _options.flag("risk_free", risk_free),
            "method": _options.choice("method", method, _METHODS),
            "constant": _options.choice("constant", constant, get_args(Constant)),
            "fuller_alpha": _options.number("fuller_alpha", fuller_alpha, 0),
            "priced": None,
        }
        if fuller_alpha != 1 and options["method"] != "fuller":
            raise SpecificationError('fuller_alpha applies only with method="fuller".')
        panel = build_full_panel("OLIVE", portfolios, factors, excess_of, missing)
        _check_size(panel, options["method"], options["constant"] != "none")
        options["priced"] = priced_positions(priced, panel)
        self._set_up(panel, options)

    @property
    def _cov_types(self) -> tuple[str, ...]:  # type: ignore[override]
        if self._options["method"] == "olive":
            return ("robust", "fama-macbeth", "shanken", "jagannathan-wang", "bootstrap")
        return ("shanken", "fama-macbeth", "bootstrap")

    @property
    def _recipes(self) -> tuple[Recipe, ...]:  # type: ignore[override]
        terms = tuple(Terms) if self._options["method"] == "olive" else (Terms.RETURNS,)
        return (*terms, Formula.SHANKEN, Formula.RESAMPLES)

    @property
    def _checks(self) -> tuple[Check, ...]:  # type: ignore[override]
        own = ORDINARY if self._options["method"] == "ols" else INSTRUMENTED
        return (
            _sample.left_out,
            *_inputs.OF_PANEL,
            *own,
            *_lags.BY_PERIOD,
            _bootstrap.failed_draws,
        )

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> CrossSection:
        regressors = make_regressors(panel, options["risk_free"], options["priced"])
        method, centred = options["method"], options["constant"] != "none"
        first: FirstPass
        if method == "olive":
            first = Olive(panel.returns, panel.factors, options["constant"])
        elif method == "gmm":
            first = EquationGMM(panel.returns, panel.factors, centred)
        elif method == "joint-gmm":
            first = JointGMM(panel.returns, panel.factors, centred)
        else:
            first = KClass(panel.returns, panel.factors, centred, method, options["fuller_alpha"])
        return CrossSection(first, regressors, Weights())

    def _covariance(self, request: Request) -> Covariance:
        second, options = self._fitted, self._options
        if request.kind.formula is not Formula.RESAMPLES:
            return two_pass_covariance(second, request)
        if options["method"] != "olive":
            again = partial(self._estimate, options=options)
            return _bootstrap.one_by_one(again, self._panel, len(second.params), request)
        estimate = partial(
            _resampled.olive, regressors=second.regressors, constant=options["constant"]
        )
        return _bootstrap.batched(estimate, self._panel, request)

    def _lines(self) -> dict[str, str]:
        method = _METHODS[self._options["method"]]
        if method == "Fuller":
            method += f" ({self._options['fuller_alpha']:g})"
        return {
            "First pass": method,
            "First-pass constant": self._options["constant"],
            "Second pass": "OLS",
            **super()._lines(),
        }


def _check_size(panel: Panel, method: str, constant: bool) -> None:
    (periods, assets), factors = panel.returns.shape, len(panel.factor_names)
    if method != "ols" and assets <= factors:
        raise DataError(
            f"The other assets serve as each asset's instruments, so {count(factors, 'factor')} "
            f"need at least {factors + 1} assets. There are only {assets}. Add assets."
        )
    if method in ("2sls", "liml", "b2sls", "fuller") and assets - 1 + constant >= periods:
        raise SpecificationError(
            f"method={method!r} needs fewer instruments ({assets - 1 + constant:,}) than periods "
            f'({periods:,}). Use method="olive", which works with any number of assets.'
        )
    if method == "joint-gmm" and assets > _JOINT_GMM_ASSETS:
        raise SpecificationError(
            f'method="joint-gmm" uses N(N-1) moments, so it stops at {_JOINT_GMM_ASSETS} assets. '
            f'There are {assets:,} assets. Use method="olive" or "gmm", which work with any number '
            "of assets."
        )
