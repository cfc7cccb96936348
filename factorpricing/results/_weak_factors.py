"""Members that stay valid if a factor is weak. They use a fit's data, and not its estimates."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from factorpricing import _options
from factorpricing._messages import listing, suggestion, warn
from factorpricing._types import Names
from factorpricing.data.tables._labels import as_list, plain, positions_of, spellings
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference import _model_tests
from factorpricing.reports._comparison_cells import SET_COLUMNS
from factorpricing.results import _far
from factorpricing.results._base import Results
from factorpricing.results._beta_plot import plot_betas
from factorpricing.results._hypotheses import HypothesisTest, f_test
from factorpricing.results._marks import SummaryMarks
from factorpricing.results._mimicking import AS_MEASURED, MimickingPremia, mimicking_premia
from factorpricing.results._model_tests import fixed_design
from factorpricing.results.verdicts._betas import OnPanel
from factorpricing.results.verdicts._findings import findings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class WeakFactors(Results):
    _record: OnPanel

    def mimicking_premia(self, given: Names | None = None) -> MimickingPremia:
        """Test whether each factor is priced, even if it is weak and the model is wrong.

        A factor's mimicking portfolio is its projection on the returns (Breeden, Gibbons and
        Litzenberger 1989). The premium is that portfolio's mean return. Its scale is not that of
        `params`, so read the t-ratio. The method uses this fit's returns, factors, zero-beta rate,
        characteristics, lags and ``small_sample``, but not its estimator or its ``cov_type``.

        Parameters
        ----------
        given : str or list of str, optional
            Factors that must be strong. Each of the other factors then gets the alpha of its
            portfolio on their mimicking portfolios. That alpha is zero if the factor adds nothing.

        Returns
        -------
        MimickingPremia
            The premia of the factors that are not `given`, with standard errors and a summary.
        """
        names, chosen = self._record.panel.factor_names, as_list([] if given is None else given)
        if absent := [x for x in chosen if plain(x).strip("`") not in spellings(names)]:
            raise SpecificationError(
                f"given= can name only factors of this fit, which are {listing(names, 20)}. Fit a "
                f"model that also has {listing(absent)}, and call its mimicking_premia()."
                f"{suggestion(absent[0], names)}"
            )
        return mimicking_premia(
            self._record, positions_of(chosen, names, "given") if chosen else []
        )

    def far_test(
        self, premia: Mapping[Any, float] | None = None, *, robust: bool = True
    ) -> HypothesisTest:
        """Test that the model holds exactly, by a test that is valid for weak factors.

        This is the factor Anderson-Rubin (FAR) test of Kleibergen and Zhan (2020). If the rank test
        does not reject, this test has almost no power. So the printed result shows both tests.

        Parameters
        ----------
        premia : dict, optional
            Premia that the hypothesis fixes, such as ``{"consumption": 0}``. They are premia on
            ordinary OLS betas, whatever the estimator. The other premia may have any values.
        robust : bool, default True
            Allow for a residual variance that moves with the factors, for the error in the factors'
            means, and for this fit's lags. This form is our addition. False gives the published F
            test, which assumes i.i.d. residuals.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        if not isinstance(premia, Mapping | pd.Series | None):
            raise SpecificationError('premia must be a dict, such as {"consumption": 0}.')
        given, names = (
            dict({} if premia is None else premia),
            list(_far.priced_factors(self._record)),
        )
        chosen = positions_of(list(given), names, "premia") if given else []
        fixed = {
            names[k]: _options.number(f"The premium of {names[k]!r}", value)
            for k, value in zip(chosen, given.values(), strict=True)
        }
        return self._noted(_far.far_test(self._record, fixed, _options.flag("robust", robust))[0])

    def far_set(self, alpha: float = 0.05, *, robust: bool = True) -> pd.DataFrame:
        """Find the premia at which `far_test` does not reject the model.

        A set holds the premia at which the model can be exactly right. In a wrong model it is often
        empty, or excludes the premium that fits best. So it does not replace ``conf_set()``. The
        premia are those on ordinary OLS betas, so they concern the factors as measured.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level of the test.
        robust : bool, default True
            The form of the test, as in `far_test`.

        Returns
        -------
        DataFrame
            One row for each priced factor. The set runs from ``lower`` to ``upper``, without the
            values between ``gap_lower`` and ``gap_upper`` if these are not NaN. An empty set is a
            row of NaN. If a set has several gaps, only the widest is left out.
        """
        alpha, robust = _options.significance(alpha), _options.flag("robust", robust)
        far, factors = (
            _far.far_of(self._record, "far_set()", robust),
            _far.priced_factors(self._record),
        )
        ends = far.robust_set if robust else far.published_set
        return pd.DataFrame([ends(k, alpha) for k in factors.values()], list(factors), SET_COLUMNS)

    def plot_betas(
        self, factor: Names | None = None, *, scale: float = 1, ax: Axes | None = None
    ) -> Figure:
        """Plot the mean returns against the betas on one factor, with error bars on the betas.

        If the error bars overlap, many lines fit the points, and the premium is hard to estimate.
        With several factors, both axes show only the part that the other betas do not explain.
        The betas and the line are those of two-pass OLS, whichever estimator this fit uses. So
        with complete returns, the slope is the premium of the default `TwoPass`.

        Parameters
        ----------
        factor : str, optional
            The name of a priced factor. You can leave it out if there is only one.
        scale : float, default 1
            Multiply the mean returns by this number, such as 100 for percent.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that contains the plot.
        """
        return plot_betas(self._record, factor, _options.scale(scale), ax)

    def rank_test(self, *, robust: bool = False) -> HypothesisTest:
        """Test the hypothesis that the matrix of OLS betas does not have full rank.

        Without full rank, the data cannot determine the premia. So a small p-value is the good
        outcome.

        Parameters
        ----------
        robust : bool, default False
            If True, allow for a residual variance that moves with the factors, and for this fit's
            lags. The default is an F test, which assumes i.i.d. residuals and needs T > N + K. It
            warns you if it rejects and the robust test does not.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        if _options.flag("robust", robust):
            far = _far.far_of(self._record, "The robust rank test", True)
            return self._noted(_far.run(far, far.rank(), True, "Rank test", _far.NO_RANK))
        result = _model_tests.rank(*fixed_design(self._record, "The rank test"))
        test = f_test("Rank test", _far.NO_RANK, result)
        with suppress(DataError, SpecificationError):  # The robust test needs more periods.
            if test.pvalue < _far.LEVEL <= (other := self.rank_test(robust=True).pvalue):
                warn(
                    f"This rank test rejects, but the robust rank test does not (p = {other:.2f}). "
                    "This test can call a useless factor identified, if the residual variance "
                    "moves with the factor. Report rank_test(robust=True)."
                )
        return test

    def _noted(self, test: HypothesisTest) -> HypothesisTest:
        if self._record.name != "OLIVE":
            return test
        return replace(test, note=f"{test.note or ''} {AS_MEASURED}".lstrip())

    def _far_lines(self, marks: SummaryMarks) -> dict[str, str]:
        """If a factor is unidentified, these take the place of the summary's test of the model."""
        if all(found.code != "unidentified" for found in findings_of(self._record)):
            return {}
        try:
            test, rank = _far.far_test(self._record, {}, True)
        except (DataError, SpecificationError):
            return {}
        marks.test("Prob (FAR test)", lambda: test)
        return {"Prob (FAR test)": f"{test.pvalue:.3g}", "Prob (rank test)": f"{rank.pvalue:.3g}"}
