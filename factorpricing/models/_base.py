"""What all model classes share: ``fit``, the record that it makes, and pickling."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import pandas as pd

from factorpricing._members import no_attribute
from factorpricing._messages import users_frame
from factorpricing._storage import Stored
from factorpricing._types import Bandwidth, CovName, Kernel
from factorpricing.estimators._estimate import Estimate
from factorpricing.exceptions import SpecificationError
from factorpricing.inference._cov_types import Recipe
from factorpricing.inference._request import Covariance, Request, read_request
from factorpricing.models._keywords import explains_keywords
from factorpricing.results._base import Results
from factorpricing.results._record import Check, Data, Estimation, Record

P = TypeVar("P", bound=Data)
Options = TypeVar("Options", bound=Mapping[str, Any])
E = TypeVar("E", bound=Estimate)
R = TypeVar("R", bound=Results)


class Model(Stored, Generic[P, Options, E, R]):
    """A model is a checked panel, plain options, and the estimate made from the two.

    A subclass's constructor checks its options and calls `_set_up`. It supplies `_estimate`,
    `_covariance`, `_cov_types`, `_recipes`, `_lines` and `_checks`.
    """

    _panel_type: type[P]
    _results: type[R]
    _cov_types: Sequence[str]  # the default first
    _recipes: Collection[Recipe]  # the kinds of covariance that `_covariance` can compute
    _checks: Sequence[Check]  # every caution and note that a fit can have
    _cov_aliases: ClassVar[Mapping[str, str]] = {}
    _formula: str | None = None

    def _set_up(self, panel: P, options: Options) -> None:
        self._panel, self._options = panel, options
        self._fitted = self._estimate(panel, options)
        Estimation(self._fitted, panel, options, self._checks).warn("model")

    @staticmethod
    def _estimate(panel: P, options: Options) -> E:
        raise NotImplementedError

    def _covariance(self, request: Request) -> Covariance:
        raise NotImplementedError

    def _covariance_for(self, request: Request) -> Covariance:
        if request.kind.recipe not in self._recipes:
            raise SpecificationError(
                f"{type(self).__name__} cannot compute cov_type={request.cov_type!r}. Use "
                f"cov_type={self._cov_types[0]!r}."
            )
        return self._covariance(request)

    def _lines(self) -> dict[str, str]:
        """The summary's lines about the estimator."""
        raise NotImplementedError

    def _dates(self) -> pd.Index:
        """The periods that the estimate explains."""
        return self._panel.dates

    def _record_with(self, covariance: Covariance) -> Record[E, P]:
        return Record(
            model=self,
            name=type(self).__name__,
            estimate=self._fitted,
            panel=self._panel,
            params=self._fitted.params,
            dates=self._dates(),
            lines=self._lines(),
            options=self._options,
            checks=self._checks,
            estimate_for=self._estimate,
            covariance=covariance,
            cov_types=self._cov_types,
            covariance_for=self._covariance_for,
        )

    @explains_keywords
    def fit(
        self,
        cov_type: CovName | None = None,
        debiased: bool = True,
        *,
        kernel: Kernel | None = None,
        bandwidth: Bandwidth | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        small_sample: bool = False,
    ) -> R:
        """Compute the standard errors, and return the results.

        The estimates themselves are computed when you make the model. So you can call `fit` several
        times, with different covariances, at little cost.

        Parameters
        ----------
        cov_type : str, optional
            The covariance of the estimates. The Notes of each model class list the choices and the
            default. The names ignore case, spaces, hyphens and underscores. As in
            statsmodels, ``"HAC"`` gives Newey-West errors. These are the ``"robust"`` covariance
            with lags, or ``"fama-macbeth"`` with lags if the model has no robust covariance.
        debiased : bool, default True
            Correct the degrees of freedom. The Fama-MacBeth covariance is multiplied by T/(T-1),
            and the other time-series covariances by T/(T-K-1). The four-split, jackknife and
            bootstrap covariances have no such correction.
        kernel : {"bartlett", "parzen", "quadratic-spectral"}, optional
            The weights of the lags. The default is "bartlett", as in Newey and West (1987). If you
            give a kernel or ``cov_type="kernel"``, the default `bandwidth` becomes "auto".
        bandwidth : int or "auto", optional
            The number of lags, which allow for serial correlation. "auto" uses the rule of Newey
            and West (1994). By default, there are no lags.
        cov_kwds : dict, optional
            More options for the covariance. ``maxlags`` is the name that statsmodels uses for
            `bandwidth`. The elliptical covariance takes ``kurtosis``. The bootstrap takes ``reps``
            (default 1000), ``block_length`` (1), ``seed`` (0), ``n_jobs`` (1) and ``progress`` (by
            default, a long run shows a progress bar). ``"HAC"`` also takes ``kernel`` and
            ``use_correction``, which is the name that statsmodels uses for `debiased`. Its default
            is True here, but False in statsmodels.
        small_sample : bool, default False
            Use t and F distributions that allow for a short sample and for the lags. This changes
            the p-values, intervals, confidence sets and Wald tests, but not the standard errors or
            the t-ratios. The covariance must be a sum over periods, so the four-split, jackknife,
            two-way, elliptical and bootstrap covariances refuse this option.

        Returns
        -------
        results
            The results class of this model, such as `TwoPassResults` for `TwoPass`.

        Examples
        --------
        >>> import factorpricing as fp
        >>> data = fp.datasets.load_french()
        >>> model = fp.TwoPass.from_formula(". ~ MktRF + SMB + HML + Mom", data, excess_of="RF")
        >>> model.fit("fama-macbeth", bandwidth=6).bandwidth
        6
        """
        request = read_request(
            self._cov_types,
            self._cov_aliases,
            cov_type,
            debiased,
            kernel,
            bandwidth,
            cov_kwds,
            small_sample,
        )
        record = self._record_with(self._covariance_for(request))
        record.warn("fit")
        return self._results(record)

    @property
    def formula(self) -> str | None:
        """The formula from which the model was made, or None."""
        return self._formula

    @property
    def exog_names(self) -> list[str]:
        """The names of the second-pass parameters."""
        return [str(name) for name in self._fitted.names]

    @property
    def endog_names(self) -> str:
        """A short title, which statsmodels' ``summary_col`` puts above the column."""
        return type(self).__name__

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            fitted = not name.startswith("_") and hasattr(self._results, name)
            raise no_attribute(self, name, f"Use .fit().{name}." if fitted else None)

    def _state(self) -> dict[str, Any]:
        return {
            "panel": dict(vars(self._panel)),
            "options": self._options,
            "formula": self._formula,
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        model = cls.__new__(cls)
        model._set_up(cls._panel_type(**state["panel"]), state["options"])  # noqa: SLF001
        model._formula = state["formula"]  # noqa: SLF001
        return model


def callers_names() -> dict[str, Any]:
    """What a formula may refer to: the variables of whoever called ``from_formula``."""
    frame = users_frame()[0]
    return {**frame.f_globals, **frame.f_locals} if frame else {}
