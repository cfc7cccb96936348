"""Meng, Hu and Bai's instrumented betas, for factors measured with error."""

from functools import partial
from typing import Any, TypedDict

import pandas as pd

from factorpricing import _options
from factorpricing._messages import count
from factorpricing.data.panel._build import build_full_panel
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators import _olive, _resampled
from factorpricing.estimators._first_pass import FirstPass
from factorpricing.estimators._gmm import EquationGMM, JointGMM
from factorpricing.estimators._k_class import KClass
from factorpricing.estimators._olive import Olive
from factorpricing.estimators._second_pass import CrossSection
from factorpricing.estimators._weights import Weights
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._covariance import two_pass_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models import _bootstrap
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import (
    PanelModel,
    make_regressors,
    priced_positions,
)
from factorpricing.results._diagnosis import Diagnoses
from factorpricing.results._draws import Draws
from factorpricing.results._model_tests import ModelTests, TwoPasses
from factorpricing.results._periods import PeriodPremia
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Fault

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


class OLIVEResults(ModelTests, Diagnoses, PeriodPremia, Predictions, Premia, Draws):
    """The results of `OLIVE`."""

    _record: TwoPasses

    @property
    def true_factors(self) -> pd.DataFrame:
        """The T x K error-free factors, from regressing each period's returns on the betas."""
        return self._by_period(
            _olive.true_factors(self._record.estimate.first), self._record.panel.factor_names
        )

    @property
    def measurement_error_share(self) -> pd.Series:
        """The share of each factor's variance that is measurement error, within 0 and 1.

        It is ``1 - cov(true factor, factor) / var(factor)``. It is too high for a weak factor.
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
    r"""Meng, Hu and Bai's (2011) two-pass regression for factors that are measured with error.

    The other assets' returns :math:`Z_i` instrument the factors X in asset i's first pass,
    :math:`\hat B_i = (X'Z_i Z_i'X)^{-1} X'Z_i Z_i'Y_i`. No N x N matrix is inverted, so N may
    exceed T. The second pass is OLS.

    ``fit`` offers the covariances ``"robust"`` (the default), ``"fama-macbeth"``, ``"shanken"``,
    ``"jagannathan-wang"`` and ``"bootstrap"``. The other methods have ``"shanken"`` (their
    default), ``"fama-macbeth"`` and ``"bootstrap"``.

    Parameters
    ----------
    portfolios, factors : DataFrame, Series or array
        T x N returns and T x K factors.
    risk_free : bool
        Estimate a zero-beta rate.
    method : {"olive", "ols", "2sls", "liml", "b2sls", "fuller", "gmm", "joint-gmm"}
        The first pass. 2SLS, LIML, B2SLS and Fuller need fewer assets than periods, and joint
        GMM at most 60 assets. The paper finds two-step GMM worse than OLIVE.
    constant : {"partial", "instrument", "none"}
        The first pass's constant. "partial" demeans the data first, and is free of units.
        "instrument" is the paper's equation (8), with a column of ones among the instruments;
        it depends on the units of the returns, and differs from "partial" only for
        ``method="olive"``. "none" has no constant, as in the paper's simulations.
    fuller_alpha : float
        Fuller's constant, for ``method="fuller"``.
    priced : str or list of str, optional
        The factors whose betas enter the second pass.
    excess_of : Series, array or float, optional
        A rate to subtract from the returns.
    missing : {"raise", "drop-periods", "drop-assets"}
        What to do about gaps in the returns.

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
        portfolios: Any,
        factors: Any,
        *,
        risk_free: bool = False,
        method: str = "olive",
        constant: str = "partial",
        fuller_alpha: float = 1,
        priced: Any = None,
        excess_of: Any = None,
        missing: str = "raise",
    ) -> None:
        options: _Options = {
            "risk_free": _options.flag("risk_free", risk_free),
            "method": _options.choice("method", method, _METHODS),
            "constant": _options.choice("constant", constant, ("partial", "instrument", "none")),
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
        if request.cov_type != "bootstrap":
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

    def _remedies(self) -> set[Fault]:
        return set() if self._options["method"] == "ols" else {"measurement_error"}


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
