"""Plain-language checks of whether the premia can be trusted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorpricing._messages import listing
from factorpricing.estimators._olive import Olive, measurement_error_share
from factorpricing.estimators.chen_kan import _sampler
from factorpricing.estimators.chen_kan._canonical import Setting
from factorpricing.estimators.chen_kan._signal import estimated_forms
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _diagnostics, _model_tests
from factorpricing.reports._diagnosis import Diagnosis
from factorpricing.results._base import Results
from factorpricing.results._first_pass import full_panel
from factorpricing.results._hypotheses import f_test
from factorpricing.results._model_tests import TwoPasses, specification_test

# Above these, a check raises its flag. A tenth is the weak-instrument rule of F < 10.
_NOISE_SHARE = 0.1
_ERROR_SHARE = 0.2
_BIAS_SHARE = 0.1
_ASSETS_PER_PERIOD = 0.25
_LEVEL = 0.05

# The checks that form an N x N matrix give way to approximations past this many assets.
_MOST_ASSETS = 1000


class Diagnoses(Results):
    _record: TwoPasses

    def diagnose(self) -> Diagnosis:
        """Check for six things that make two-pass premia untrustworthy, and name the remedies.

        The checks describe the data and the regressors, so they are the same for every estimator.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> res = fp.TwoPass(data.loc[:, "S1V1":"S5V5"], data["MktRF"], excess_of=data["RF"]).fit()
        >>> res.diagnose().flags["rejected"]
        True
        """
        return _diagnose(self._record)


class _Finding(NamedTuple):
    flagged: Any
    statistic: float
    evidence: str


def _diagnose(record: TwoPasses) -> Diagnosis:
    checks, rows = _Checks(record), {}
    for name, (title, remedy) in _TEXTS.items():
        try:
            flagged, statistic, evidence = checks.by_name[name]()
            status = "WARN" if flagged else "ok"
        except (DataError, SpecificationError) as error:
            status, statistic, evidence = "n/a", np.nan, str(error)
        remedy = checks.tailored(name, remedy)
        rows[name] = title, status, float(statistic), evidence, remedy
    columns = ["title", "status", "statistic", "evidence", "remedy"]
    return Diagnosis(pd.DataFrame(list(rows.values()), list(rows), columns), checks.table)


_TEXTS = {
    "weak_factor": (
        "Weak factor",
        "FourSplit is built for weak factors; assets whose betas differ more also help.",
    ),
    "omitted_factor": (
        "Omitted factor",
        "Add the missing factor, or use FourSplit, whose omitted_factors allows for it.",
    ),
    "measurement_error": (
        "Measurement error",
        "OLIVE corrects for it. An omitted factor with similar betas would look the same.",
    ),
    "finite_sample_bias": (
        "Finite-sample bias",
        'Use TwoPass(bias_correction="chen-kan"); FiniteSample.from_results has the details.',
    ),
    "rejected": (
        "Specification",
        'SimpleBetaCSR tests whether a factor would help. cov_type="robust" allows for misfit.',
    ),
    "too_many_assets": (
        "N against T",
        'Avoid weighting="gls" and j_statistic. OLS, WLS, OLIVE and FourSplit suit any N.',
    ),
}


_REMEDY_NAMES = {
    "weak_factor": "FourSplit",
    "omitted_factor": "FourSplit",
    "measurement_error": "OLIVE",
    "finite_sample_bias": "a correction",
    "rejected": "that",
}


class _Checks:
    """One method for each check, in the order of `_TEXTS`. They fill in ``table`` as they go."""

    def __init__(self, record: TwoPasses) -> None:
        self.record, self.panel = record, record.panel
        self.first, regressors = record.estimate.first.ordinary, record.estimate.regressors
        self.assets, self.periods = len(record.panel.assets), record.estimate.periods_used
        names = regressors.names[regressors.beta_columns]
        fixed = {name: v for name, v in self.panel.characteristics.items() if v.ndim == 1}
        self.regressors = replace(
            regressors,
            names=[*regressors.names[: regressors.beta_columns.stop], *fixed],
            characteristics=list(fixed.values()),
        )
        columns = ["noise_share", "useless_pvalue", "measurement_error_share", "bias_share"]
        self.table = pd.DataFrame(np.nan, names, columns)
        self.small = self.assets <= _MOST_ASSETS

    @property
    def by_name(self) -> dict[str, Callable[[], _Finding]]:
        return {
            "weak_factor": self.weak_factor,
            "omitted_factor": self.omitted_factor,
            "measurement_error": self.measurement_error,
            "finite_sample_bias": self.finite_sample_bias,
            "rejected": self.rejected,
            "too_many_assets": self.too_many_assets,
        }

    def tailored(self, check: str, remedy: str) -> str:
        """The remedy, allowing for what this fit does already and what its data permit."""
        robust = check == "rejected" and self.record.covariance.request.cov_type == "robust"
        if robust or check in self.record.remedies:
            return f"{remedy} This fit uses {_REMEDY_NAMES[check]} already."
        if self.panel.gaps and check not in ("rejected", "too_many_assets"):
            how = 'first remove the gaps with missing="drop-assets"'
            return f"{remedy} For {_REMEDY_NAMES[check]}, {how}."
        return remedy

    def _shares(self, column: str) -> str:
        return ", ".join(
            f"{share:z.0%} for {name}" for name, share in self.table[column].dropna().items()
        )

    @cached_property
    def _noise(self) -> tuple[Any, Any]:
        if self.assets <= len(self.regressors.names) + 1:
            raise SpecificationError("This needs at least two more assets than premia.")
        return _diagnostics.beta_noise(self.first, self.regressors)

    def weak_factor(self) -> _Finding:
        shares = self.table["noise_share"] = np.minimum(self._noise[0], 1)
        with suppress(DataError, SpecificationError):
            if self.small:
                first = full_panel(self.record, "This")
                tests = (
                    _model_tests.rank(first, self.regressors, [k]) for k in self.regressors.priced
                )
                self.table["useless_pvalue"] = [f_test("", "", test).pvalue for test in tests]
        pvalues = self.table["useless_pvalue"]
        useless = (pvalues > 0.01) | (pvalues.isna() & (shares > 0.8))
        weak = (shares > _NOISE_SHARE) & ~useless
        evidence = (
            f"Estimation error's share in the spread of the betas is {self._shares('noise_share')}."
        )
        if weak.any():
            evidence += f" Weak: {listing(self.table.index[weak])}."
        for name, pvalue in pvalues[useless].items():
            evidence += f" {name!r} may be useless: its betas cannot be told from noise"
            evidence += "" if np.isnan(pvalue) else f" at the 1% level (p = {pvalue:.2g})"
            evidence += ", and nothing can price a useless factor."
        return _Finding((weak | useless).any(), shares.max(), evidence)

    def omitted_factor(self) -> _Finding:
        if (~self.first.exact_fits).sum() < 5:
            raise SpecificationError("This needs at least five assets with residuals.")
        number, shares = _diagnostics.strong_components(self.first)
        listed = ", ".join(f"{share:.0%}" for share in shares[:4])
        verdict = (
            "none stands",
            "the first stands",
            "the first two stand",
            "the first three stand",
        )[number]
        return _Finding(
            number,
            shares[0],
            f"The standardized residuals' largest components explain {listed}; {verdict} apart.",
        )

    def measurement_error(self) -> _Finding:
        if self.panel.gaps or self.assets < 2 * len(self.panel.factor_names) + 2:
            raise SpecificationError("This needs a full panel with more than 2K + 1 assets.")
        # OLIVE's betas on a weak factor are mostly noise, which would pass for measurement error.
        weak = self.table["noise_share"] > _NOISE_SHARE
        unknown = f"This cannot be told for a weak factor: {listing(self.table.index[weak])}."
        if weak.all():
            raise SpecificationError(unknown)
        olive = Olive(self.panel.returns, self.panel.factors, "partial")
        shares = np.where(weak, np.nan, measurement_error_share(olive)[self.regressors.priced])
        self.table["measurement_error_share"] = shares
        listed = self._shares("measurement_error_share")
        evidence = f"The share of the factors' variance that returns do not reflect is {listed}."
        largest = np.nanmax(shares)
        return _Finding(
            largest > _ERROR_SHARE, largest, f"{evidence} {unknown}" if weak.any() else evidence
        )

    def finite_sample_bias(self) -> _Finding:
        bias, how = self._noise[1], "OLS (to first order)"
        panel, factors = self.panel, len(self.panel.factor_names)
        if (
            self.small
            and not panel.gaps
            and not panel.characteristics
            and len(self.table) == factors
        ):
            forms = estimated_forms(
                full_panel(self.record, "This"), self.regressors.constant, shrink=True
            )
            gls = self.record.estimate.weights.name in ("gls", "known") and "gls" in forms
            setting = Setting(self.first.factor_cov, np.zeros(factors), self.periods, self.periods)
            response = _sampler.mean_response(
                forms["gls" if gls else "ols"], setting, 2000, np.random.default_rng(0)
            )
            bias, how = response[-factors:] - np.eye(factors), "GLS" if gls else "OLS"
        shares = self.table["bias_share"] = _diagnostics.bias_shares(
            self.first, self.regressors, bias
        )
        evidence = f"Estimated betas bias two-pass {how} by about {self._shares('bias_share')}."
        return _Finding(np.abs(shares).max() > _BIAS_SHARE, np.abs(shares).max(), evidence)

    def rejected(self) -> _Finding:
        if self.panel.gaps:
            raise DataError(
                'The test needs a full panel; see missing="drop-assets" or "drop-periods".'
            )
        test = specification_test(self.record)
        evidence = (
            f"Zero pricing errors are {'rejected' if test.pvalue < _LEVEL else 'not rejected'}: "
            f"{test.distribution} = {test.statistic:.2f}, p = {test.pvalue:.2g}."
        )
        return _Finding(test.pvalue < _LEVEL, test.pvalue, evidence)

    def too_many_assets(self) -> _Finding:
        assets, periods = self.assets, self.periods
        evidence = f"N / T is {assets:,} / {periods:,} = {assets / periods:.2f}."
        return _Finding(assets > _ASSETS_PER_PERIOD * periods, assets / periods, evidence)
