"""Anatolyev and Mikusheva's estimator for weak and omitted factors."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypedDict

import numpy as np
import pandas as pd

from factorpricing import _options
from factorpricing._arrays import Array
from factorpricing._messages import count
from factorpricing._types import MissingInFullPanel, Numbers, Proxy, Table
from factorpricing.data.panel._build import build_full_panel
from factorpricing.data.panel._matrix import to_matrix, to_rows
from factorpricing.data.panel._panel import Panel
from factorpricing.data.tables._labels import as_list, match_labels, plain, positions_of
from factorpricing.data.tables._libraries import to_pandas
from factorpricing.estimators._first_pass import LeastSquares
from factorpricing.estimators._four_split import FourSplitIV
from factorpricing.exceptions import DataError, SpecificationError
from factorpricing.inference._cov_types import Formula
from factorpricing.inference._covariance import cross_sectional_part, four_split_covariance
from factorpricing.inference._request import Covariance, Request
from factorpricing.models._keywords import explains_keywords
from factorpricing.models._panel_model import PanelModel, make_regressors
from factorpricing.models.checks import _four_split, _inputs, _sample
from factorpricing.results._diagnosis import Diagnoses
from factorpricing.results._draws import Draws
from factorpricing.results._hints import REFUSED
from factorpricing.results._hypotheses import HypothesisTest, chi2_test, wald_statistic
from factorpricing.results._model_tests import ModelTests
from factorpricing.results._periods import PeriodPremia
from factorpricing.results._premia import Predictions, Premia
from factorpricing.results._record import Record
from factorpricing.results._weak_factors import WeakFactors
from factorpricing.results.verdicts import _lags, _rule
from factorpricing.results.verdicts._betas import own_betas
from factorpricing.results.verdicts._tests import warn_if_unidentified


class FourSplitResults(
    ModelTests, WeakFactors, Diagnoses, PeriodPremia, Predictions, Premia, Draws
):
    """The results of `FourSplit`, as returned by ``fit()``.

    The premia are in `params`. `betas`, `alphas` and `rsquared` use the OLS betas from the whole
    sample. The J statistic and the tests of R-squared are not available for this estimator.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> formula = ". ~ MktRF + SMB + HML + Mom"
    >>> res = fp.FourSplit.from_formula(formula, data, excess_of="RF").fit("jackknife")
    >>> res.split_params["MktRF"].round(4).tolist()
    [0.0074, 0.0073, 0.0068, 0.007]
    """

    _record: Record[FourSplitIV, Panel]
    _REFUSED: ClassVar[Mapping[str, str]] = {
        **REFUSED,
        "conf_set": "FourSplit has no confidence sets, because Anatolyev and Mikusheva derive only "
        "intervals, and the sets of TwoPass invert a test of another estimator. If cautions "
        'reports no unidentified factor, use conf_int() after fit("jackknife"). Otherwise '
        "follow the remedy in verdicts.",
    }

    @property
    def split_params(self) -> pd.DataFrame:
        """The estimates from the four rotations, one in each row. Their mean is `params`."""
        rotations = pd.RangeIndex(1, 5, name="rotation")
        return pd.DataFrame(self._record.estimate.split_params, rotations, self._names, copy=True)

    @property
    def split_betas(self) -> pd.DataFrame:
        """The betas from the four blocks. ``split_betas.loc[1]`` is the first N x K matrix."""
        blocks = map(self._by_asset_and_factor, self._record.estimate.split_betas)
        return pd.concat(dict(enumerate(blocks, 1)), names=["block"])

    def traded_factor_test(self) -> HypothesisTest:
        """Test that the premia equal the factor means, as they must if the factors are traded.

        The Wald statistic uses the cross-sectional part of this fit's covariance, as in section 6
        of Anatolyev and Mikusheva (2022). With few assets, the test rejects a true model too often.
        The jackknife covariance reduces this problem.

        Returns
        -------
        HypothesisTest
            The statistic, its distribution and its p-value.
        """
        columns = self._record.estimate.regressors.beta_columns
        gaps = self._record.params[columns] - self._first.factor_means
        covariance = cross_sectional_part(self._record.estimate, self._record.covariance.request)[
            columns, columns
        ]
        warn_if_unidentified("The traded-factor test", (self._record, own_betas(self._record)))
        null = "The premia equal the factors' means"
        return chi2_test("Traded-factor test", null, wald_statistic(gaps, covariance), len(gaps))


class _Options(TypedDict):
    risk_free: bool
    proxy: Array
    proxy_label: str


class FourSplit(PanelModel[_Options, FourSplitIV, FourSplitResults]):
    r"""Estimate risk premia when a factor is weak and another factor is omitted.

    This is the four-split estimator of Anatolyev and Mikusheva (2022). It estimates the betas in
    four parts of the sample, and uses the betas from some parts as instruments for the betas from
    the other parts. The estimator needs many assets.

    Parameters
    ----------
    portfolios : DataFrame, Series or array
        The T x N returns of the test assets.
    factors : DataFrame, Series or array
        The T x K factors, without a constant.
    risk_free : bool, default False
        If True, estimate a zero-beta rate. This option does not subtract anything from the returns.
    omitted_factors : int, default 1
        The number of omitted factors to allow for, from 0 to K. This is the number of rows of the
        matrix A in the Notes. With 0, there is no proxy, but the instruments stay the same.
    proxy : {"average", "standardized"}, factor names or array, default "average"
        The matrix A. With "average", every element of the first row is 1/K, and any further rows
        select the first factors. "standardized" also multiplies each beta by its factor's standard
        deviation, so the result does not depend on the units of the factors. With factor names,
        each row selects one factor. An array is used as it is. To use a different A in each
        rotation, give a list of four matrices.
    excess_of : Series, array or float, optional
        A risk-free rate per period, which is subtracted from the returns.
    missing : {"raise", "drop-periods", "drop-assets"}, default "raise"
        This model needs returns without gaps. If the returns have gaps, the model can raise an
        error, drop the periods that have a gap, or drop the assets that have a gap.

    Notes
    -----
    The betas :math:`\beta^{(1)}, \dots, \beta^{(4)}` come from four consecutive blocks of periods.
    The mean returns are regressed on :math:`\beta^{(1)}` and on
    :math:`A(\beta^{(1)} - \beta^{(2)})`, which is a proxy for the loadings on the omitted factors.
    The instruments are :math:`\beta^{(3)}` and :math:`\beta^{(3)} - \beta^{(4)}`. The blocks are
    then rotated, and the premia are the mean of the four estimates.

    `fit` returns `FourSplitResults`. The default ``cov_type`` is ``"four-split"``, which is the
    paper's covariance. With few assets, ``"jackknife"`` gives more reliable intervals.

    References
    ----------
    Anatolyev, S. and A. Mikusheva (2022). Factor models with many assets: strong factors, weak
    factors, and the two-pass procedure. *Journal of Econometrics* 229, 103-126.

    Examples
    --------
    >>> import factorpricing as fp
    >>> data = fp.datasets.load_french()
    >>> model = fp.FourSplit.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF")
    >>> model.fit().split_params.shape
    (4, 4)
    """

    _results = FourSplitResults
    _cov_types = ("four-split", "jackknife")
    _recipes = (Formula.FOUR_SPLIT, Formula.JACKKNIFE)
    _checks = (
        _sample.left_out,
        *_inputs.OF_PANEL,
        _four_split.proxy_scale,
        _four_split.noisy_betas,
        _four_split.few_assets,
        _four_split.correlated_residuals,
        _rule.measurement_error,
        *_lags.BY_PERIOD,
        _four_split.negative_rsquared,
    )

    @explains_keywords
    def __init__(
        self,
        portfolios: Table,
        factors: Table,
        *,
        risk_free: bool = False,
        omitted_factors: int = 1,
        proxy: Proxy = "average",
        excess_of: Numbers | None = None,
        missing: MissingInFullPanel = "raise",
    ) -> None:
        risk_free = _options.flag("risk_free", risk_free)
        rows = _options.integer("omitted_factors", omitted_factors, 0)
        panel = build_full_panel("FourSplit", portfolios, factors, excess_of, missing)
        _check_size(panel, rows, risk_free)
        matrix, label = _read_proxy(proxy, rows, panel)
        self._set_up(panel, {"risk_free": risk_free, "proxy": matrix, "proxy_label": label})

    @staticmethod
    def _estimate(panel: Panel, options: _Options) -> FourSplitIV:
        regressors = make_regressors(panel, options["risk_free"])
        return FourSplitIV(LeastSquares(panel.returns, panel.factors), regressors, options["proxy"])

    def _covariance(self, request: Request) -> Covariance:
        return four_split_covariance(self._fitted, request)

    def _lines(self) -> dict[str, str]:
        rows = self._options["proxy"].shape[-2]
        return {
            "First pass": "OLS in four blocks",
            "Second pass": "split-sample IV",
            "Omitted factors": f"{rows}, {self._options['proxy_label']} proxy" if rows else "0",
            **super()._lines(),
        }


def _check_size(panel: Panel, rows: int, risk_free: bool) -> None:
    (periods, assets), factors = panel.returns.shape, len(panel.factor_names)
    if rows > factors:
        raise SpecificationError(
            f"omitted_factors={rows} is more than the {count(factors, 'factor')} in the model. "
            f"Each omitted factor needs an observed factor as its proxy. Use 0 to {factors}."
        )
    if periods // 4 < factors + 2:
        raise DataError(
            f"{count(periods, 'period')} give four blocks of {periods // 4} periods, but betas on "
            f"{count(factors, 'factor')} need {factors + 2} periods in each block. Use at least "
            f"{4 * (factors + 2)} periods."
        )
    if assets <= 2 * factors + risk_free:
        raise DataError(
            f"FourSplit needs more assets than its {2 * factors + risk_free} instruments, but has "
            f"only {count(assets, 'asset')}. Add assets or remove a factor."
        )


def _read_proxy(proxy: Any, rows: int, panel: Panel) -> tuple[Array, str]:
    """The matrix A, and a word for it."""
    names, factors = panel.factor_names, len(panel.factor_names)
    word = _options.spelling(proxy) if isinstance(proxy, str) else None
    if word in ("average", "standardized"):
        matrix = np.vstack([np.full(factors, 1 / factors), np.eye(factors)])[:rows]
        scales = panel.factors.std(axis=0)
        return matrix * scales if word == "standardized" else matrix, word
    if word and plain(proxy) not in map(plain, names):
        _options.choice("proxy", proxy, ["average", "standardized", *map(str, names)])
    if _is_stacked(proxy):
        if len(proxy) != 4:
            raise SpecificationError(
                f"proxy has {len(proxy)} matrices. FourSplit estimates the premia four times, with "
                "its blocks of periods in four orders. Give one matrix, or one for each of these "
                "four rotations."
            )
        return np.array([_read_proxy(part, rows, panel)[0] for part in proxy]), "per-rotation"
    proxy = to_pandas(proxy, "proxy")
    if isinstance(proxy, pd.Series | pd.DataFrame):
        table = to_matrix(proxy.T if proxy.ndim == 2 else proxy, "proxy", dated=False)
        matrix = table.values[match_labels(names, table.rows, "proxy")].T
    elif (np.isscalar(proxy) and proxy in names) or all(
        isinstance(name, str) for name in as_list(proxy)
    ):
        matrix = np.eye(factors)[positions_of(proxy, names, "proxy")]
    else:
        matrix = to_rows(proxy, "proxy")
    if matrix.shape != (rows, factors):
        raise SpecificationError(
            f"proxy has the shape {matrix.shape}, but needs the shape {(rows, factors)}: one row "
            "for each omitted factor, and one column for each factor. If you give names, each name "
            f"is one row. Change proxy, or change omitted_factors={rows}."
        )
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix) < rows:
        raise SpecificationError("proxy must be finite, with linearly independent rows.")
    return matrix, "given"


def _is_stacked(proxy: Any) -> bool:
    if isinstance(proxy, list | tuple):
        return any(np.ndim(part) == 2 for part in proxy)
    return isinstance(proxy, np.ndarray) and proxy.ndim == 3
