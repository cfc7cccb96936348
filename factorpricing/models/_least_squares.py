"""What `TwoPass` and `SimpleBetaCSR` share: two least-squares passes, and their results."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, TypedDict, get_args

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._messages import listing
from factorpricing._types import Weighting
from factorpricing.data.panel._build import build_panel
from factorpricing.data.panel._gaps import read_gap_options
from factorpricing.data.panel._panel import Panel
from factorpricing.estimators import _resampled
from factorpricing.estimators._period_pass import PeriodCrossSections
from factorpricing.estimators._robust_correction import RobustlyCorrected
from factorpricing.estimators._second_pass import CrossSection, Regressors, SecondPass, Terms
from factorpricing.estimators._weights import make_weights
from factorpricing.estimators.chen_kan._corrections import CORRECTIONS, Corrected
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._cov_types import COV_TYPES, Formula
from factorpricing.inference._covariance import series_covariance, two_pass_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models import _bootstrap
from factorpricing.models._panel_model import (
    PanelModel,
    make_regressors,
    ordinary_first_pass,
    priced_positions,
)
from factorpricing.models.checks import _inputs, _least_squares, _sample
from factorpricing.results._diagnosis import Diagnoses
from factorpricing.results._draws import Draws
from factorpricing.results._hypotheses import TESTED_IN_SUMMARY, f_test_lines
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._model_tests import ModelTests
from factorpricing.results._moments import TwoPasses, require_moments
from factorpricing.results._periods import PeriodPremia
from factorpricing.results._placebo import Placebos
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._sets import ConfidenceSets
from factorpricing.results._traded_factor_test import PremiaAgainstMeans
from factorpricing.results._weak_factors import WeakFactors
from factorpricing.results.verdicts import _lags, _rule

_CORRECTIONS = {"robust": "robust", **CORRECTIONS}


class TwoPassResults(
    ConfidenceSets,
    WeakFactors,
    PremiaAgainstMeans,
    Placebos,
    ModelTests,
    Diagnoses,
    PeriodPremia,
    Predictions,
    Premia,
    Draws,
):
    """The results of `TwoPass` and `SimpleBetaCSR`, as returned by ``fit()``.

    The premia are in `params`. Start with `summary`, which shows any `cautions`. Then call
    `diagnose` to see which method suits your data.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> res = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF").fit()
    >>> res.params.round(4)
    MktRF    0.0072
    SMB      0.0007
    HML      0.0031
    Mom      0.0084
    dtype: float64
    >>> res.betas.shape
    (30, 4)
    """

    _record: TwoPasses

    @property
    def uncorrected_params(self) -> pd.Series:
        """The estimates before any bias correction."""
        second = self._record.estimate
        plain = second.uncorrected if isinstance(second, Corrected | RobustlyCorrected) else second
        return self._by_parameter(plain.params)

    def _fit_lines(self, marks: SummaryMarks) -> dict[str, str]:
        lines = super()._fit_lines(marks)
        if TESTED_IN_SUMMARY < self.nassets < self.nobs and not self._record.panel.gaps:
            return lines | {"Pricing errors = 0": "specification_test()"}
        if far := self._far_lines(marks):
            return lines | far
        test = partial(marks.test, "Prob (F)", self.specification_test)
        return lines | f_test_lines("Pricing errors = 0", test)


class _Options(TypedDict):
    risk_free: bool
    weighting: str
    priced: list[int] | None
    simple: bool
    bias_correction: str | None


class LeastSquaresModel(PanelModel[_Options, SecondPass, TwoPassResults]):
    _results = TwoPassResults
    _simple: ClassVar[bool]
    _checks = (
        _sample.gaps,
        _sample.left_out,
        *_inputs.OF_PANEL,
        _least_squares.skipped,
        _least_squares.skewed_weights,
        _least_squares.overcorrected,
        _least_squares.noisy_betas,
        _least_squares.incomplete_correction,
        _rule.measurement_error,
        *_lags.BY_PERIOD,
        _bootstrap.failed_draws,
        _least_squares.recentred_draws,
        _least_squares.about_correction,
    )

    def _construct(
        self,
        *,
        weighting: str,
        risk_free: bool,
        priced: Any,
        missing: str,
        min_obs: int | None,
        correction: str | None = None,
        **data: Any,
    ) -> None:
        weighting = _options.choice("weighting", weighting, get_args(Weighting))
        missing, min_obs = read_gap_options(missing, min_obs)
        risk_free = _options.flag("risk_free", risk_free)
        if data["sigma"] is not None and weighting != "ols":
            raise SpecificationError(
                f"sigma gives known weights, but weighting={weighting!r} asks for estimated "
                "weights. Give only one of these options."
            )
        if correction is not None:
            correction = _options.choice("bias_correction", correction, _CORRECTIONS)
        panel = build_panel(missing=missing, min_obs=min_obs, **data)
        options: _Options = {
            "risk_free": risk_free,
            "weighting": weighting if panel.sigma is None else "known",
            "priced": priced_positions(priced, panel),
            "simple": self._simple,
            "bias_correction": correction,
        }
        self._set_up(panel, options)

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> SecondPass:
        regressors = make_regressors(panel, options["risk_free"], options["priced"])
        weighting = options["weighting"]
        if weighting in ("gls", "known"):
            _require_full_panel(panel, "GLS" if weighting == "gls" else "A known sigma")
        first = ordinary_first_pass(panel, options["simple"])
        weights = make_weights(weighting, panel.sigma, first, panel.assets)
        correction = options["bias_correction"]
        if correction in CORRECTIONS:
            _require_correctable(panel, regressors, weighting)
            return Corrected(CrossSection(first, regressors, weights), correction)
        kind = PeriodCrossSections if panel.gaps or panel.time_varying else CrossSection
        second = kind(first, regressors, weights)
        if not correction:
            return second
        require_moments(second, 'bias_correction="robust"')
        return RobustlyCorrected(second)

    def _covariance(self, request: Request) -> Covariance:
        if isinstance(self._fitted, RobustlyCorrected):
            if request.kind.recipe is not Terms.MISSPECIFICATION:
                raise SpecificationError(
                    f'cov_type={request.cov_type!r} is not derived for bias_correction="robust", '
                    "which has its own standard errors. Remove cov_type. You can still add lags "
                    "with bandwidth=."
                )
            return series_covariance(self._fitted.influence(Terms.MISSPECIFICATION), request)
        if request.kind.formula is Formula.RESAMPLES:
            return self._bootstrap(request)
        if request.kind.formula is not Formula.SERIES:
            allowed = (Formula.SERIES, Formula.RESAMPLES)
            others = (name for name in self._cov_types if COV_TYPES[name].formula in allowed)
            what = f"cov_type={request.cov_type!r}, unlike {listing(others)},"
            self._panel.require_complete(what)
            if self._panel.time_varying:
                raise SpecificationError(
                    f"{what} needs characteristics that are constant over time."
                )
        return two_pass_covariance(self._fitted, request)

    def _bootstrap(self, request: Request) -> Covariance:
        panel, second = self._panel, self._fitted
        if not isinstance(second, CrossSection):
            again = partial(self._estimate, options=self._options)
            covariance = _bootstrap.one_by_one(again, panel, len(second.params), request)
            return _recentred(covariance, second) if isinstance(second, Corrected) else covariance
        root = None if panel.sigma is None else second.weights.whiten(np.eye(len(panel.assets)))
        estimate = partial(
            _resampled.least_squares,
            regressors=second.regressors,
            simple=self._simple,
            weighting=second.weights.name,
            sigma_root=root,
        )
        return _bootstrap.batched(estimate, panel, request, square=second.weights.name == "gls")

    def _lines(self) -> dict[str, str]:
        weighting = self._options["weighting"]
        lines = {
            "First pass": "OLS, simple betas" if self._simple else "OLS",
            "Second pass": "GLS, known sigma" if weighting == "known" else weighting.upper(),
        }
        if correction := self._options["bias_correction"]:
            lines["Bias correction"] = _CORRECTIONS[correction]
        return lines | super()._lines()


def _recentred(covariance: Covariance, second: Corrected) -> Covariance:
    """A resample takes the estimated betas as true, so its correction aims at the plain premia."""
    assert covariance.draws is not None
    draws = covariance.draws - np.median(covariance.draws, axis=0) + second.params
    return replace(covariance, draws=draws)


def _require_correctable(panel: Panel, regressors: Regressors, weighting: str) -> None:
    panel.require_complete('This correction, unlike bias_correction="robust",')
    if (
        weighting == "wls"
        or panel.characteristics
        or len(regressors.priced) < len(panel.factor_names)
    ):
        raise SpecificationError(
            "This correction is derived for OLS and GLS, with every factor priced and no "
            'characteristics. Remove weighting="wls", priced= and characteristics=, or use '
            'bias_correction="robust", which allows all three options.'
        )


def _require_full_panel(panel: Panel, what: str) -> None:
    panel.require_complete(f"{what}, unlike OLS and WLS,")
    if any(np.isnan(values).any() for values in panel.characteristics.values()):
        raise DataError(
            f"{what} needs every characteristic for every asset and period. Cut the sample to the "
            'periods and assets that have all the characteristics, or use weighting="ols" or "wls".'
        )
